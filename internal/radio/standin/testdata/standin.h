/* What the stand-in libraries share: knobs that a test turns and reads, and a
 * list of the ways in which the caller has broken the real library's contract. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;
static struct { char name[40]; int64_t value; } knobs[96];
static char violations[4096];

static int64_t *find(const char *name) {
	int i = 0;
	while (knobs[i].name[0] && strcmp(knobs[i].name, name)) i++;
	snprintf(knobs[i].name, sizeof knobs[i].name, "%s", name);
	return &knobs[i].value;
}

void standin_set(const char *name, int64_t value) {
	pthread_mutex_lock(&table_lock);
	*find(name) = value;
	pthread_mutex_unlock(&table_lock);
}

int64_t standin_add(const char *name, int64_t more) {
	pthread_mutex_lock(&table_lock);
	int64_t value = *find(name) += more;
	pthread_mutex_unlock(&table_lock);
	return value;
}

const char *standin_violations(void) { return violations; }

#define get(name) standin_add(name, 0)
#define set standin_set

static void violate(const char *function, const char *rule) {
	pthread_mutex_lock(&table_lock);
	size_t used = strlen(violations);
	snprintf(violations + used, sizeof violations - used, "%s: %s\n", function, rule);
	pthread_mutex_unlock(&table_lock);
}

#define REQUIRE(condition, rule) do { if (!(condition)) violate(__func__, rule); } while (0)

static void nap(double seconds) {
	struct timespec t = {(time_t)seconds, (long)((seconds - (time_t)seconds) * 1e9)};
	while (nanosleep(&t, &t)) {}
}

/* outcome returns what the knob named after a function tells it to, and hangs while that is 1. */
static int outcome(const char *function) {
	while (get(function) == 1) nap(0.001);
	return get(function);
}

/* Samples count upwards, so that a test can see one lost, repeated or read too late. */
static void fill(uint8_t *buffer, int length, uint32_t *count) {
	for (int i = 0; i < length; i += 2, ++*count) {
		buffer[i] = *count % 251;
		buffer[i + 1] = 255 - buffer[i];
	}
}
