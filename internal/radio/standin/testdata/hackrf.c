/* A stand-in for libhackrf, with one transfer thread and four buffers as in the
 * real one. With -DOLD it is a version from before 2022.09.1. */
#include <libhackrf/hackrf.h>
#include "standin.h"

enum { BUFFERS = 4, SIZE = 262144, AIR_SIZE = 32 << 20 };
enum mode { IDLE, RX, TX };

struct hackrf_device {
	int index, rate_set, filter_set, tuned, amp_set, antenna_set, started;
	double rate;
	enum mode mode;
	pthread_t thread;
	atomic_int streaming, stopping;
	hackrf_sample_block_cb_fn callback;
	void *context;
	void (*flush)(void *, int);
	void *flush_context;
	int queued, lengths[BUFFERS];
	uint8_t buffers[BUFFERS][SIZE];
};

static const char *serials[] = {"0000000000000000457863c82b3d17a1", "0000000000000000a06063c8234e27a1"};
static hackrf_device *opened[2];
static int initialised;
static _Thread_local int in_callback;
static uint8_t air[AIR_SIZE];

/* standin_air returns the last transmission, whose length is the knob "sent". */
uint8_t *standin_air(void) { return air; }

#define ENTER(dev) \
	REQUIRE(!in_callback, "called from a callback"); \
	if (!dev || (dev != opened[0] && dev != opened[1])) { violate(__func__, "the device is not open"); return HACKRF_ERROR_OTHER; }
#define CONTROL(dev) ENTER(dev) \
	if (outcome(__func__)) return outcome(__func__); \
	if (get("unplugged")) return HACKRF_ERROR_LIBUSB;

static void set_mode(hackrf_device *d, enum mode mode) {
	if (getenv("STANDIN_TRACE") && (d->mode == TX) != (mode == TX))
		fputs(mode == TX ? "transmitter on\n" : "transmitter off\n", stderr);
	set("transmitting", (d->mode = mode) == TX);
	if (mode == IDLE) d->amp_set = d->antenna_set = 0; /* firmware differs in what it keeps */
}

int hackrf_init(void) { initialised = 1; return 0; }

int hackrf_exit(void) {
	if (opened[0] || opened[1]) return HACKRF_ERROR_NOT_LAST_DEVICE;
	initialised = 0;
	return 0;
}

const char *hackrf_library_release(void) { return "stand-in"; }
const char *hackrf_error_name(enum hackrf_error code) { (void)code; return "stand-in error"; }

static int count(void) { return get("unplugged") ? 0 : 1 + get("second"); }

hackrf_device_list_t *hackrf_device_list(void) {
	static enum hackrf_usb_board_id ids[] = {USB_BOARD_ID_HACKRF_ONE, USB_BOARD_ID_RAD1O};
	static char *unreadable[2];
	REQUIRE(initialised, "before init");
	hackrf_device_list_t *list = calloc(1, sizeof *list);
	list->serial_numbers = get("forbidden") ? unreadable : (char **)serials;
	list->usb_board_ids = ids;
	list->devicecount = count();
	standin_add("held", 1);
	return list;
}

void hackrf_device_list_free(hackrf_device_list_t *list) {
	memset(list, 0xff, sizeof *list);
	free(list);
	standin_add("held", -1);
}

int hackrf_open_by_serial(const char *const serial, hackrf_device **dev) {
	REQUIRE(initialised, "before init");
	for (int i = 0; i < count() && !get("forbidden"); i++) {
		if (strcmp(serials[i] + 32 - strlen(serial), serial)) continue;
		if (opened[i] || get("busy")) return HACKRF_ERROR_LIBUSB;
		*dev = opened[i] = calloc(1, sizeof **dev);
		opened[i]->index = i;
		set("index", i);
		standin_add("held", 1);
		return 0;
	}
	return HACKRF_ERROR_NOT_FOUND;
}

int hackrf_open(hackrf_device **dev) { return hackrf_open_by_serial("", dev); }

int hackrf_set_sample_rate(hackrf_device *d, const double rate) {
	CONTROL(d)
	REQUIRE(rate >= 2e6 && rate <= 20e6, "out of range");
	d->rate_set = 1, d->filter_set = 0, d->rate = rate;
	set("rate", rate);
	return 0;
}

int hackrf_set_baseband_filter_bandwidth(hackrf_device *d, const uint32_t hz) {
	CONTROL(d)
	d->filter_set = 1;
	set("filter", hz);
	return 0;
}

int hackrf_set_freq(hackrf_device *d, const uint64_t hz) {
	CONTROL(d)
	REQUIRE(d->mode != TX, "while transmitting");
	d->tuned = 1;
	set("freq", hz);
	return 0;
}

static int set_gain(const char *name, uint32_t value, uint32_t most, uint32_t step) {
	REQUIRE(value <= most && value % step == 0, name);
	set(name, value);
	return 0;
}

int hackrf_set_lna_gain(hackrf_device *d, uint32_t v) { CONTROL(d) return set_gain("lna", v, 40, 8); }
int hackrf_set_vga_gain(hackrf_device *d, uint32_t v) { CONTROL(d) return set_gain("vga", v, 62, 2); }
int hackrf_set_txvga_gain(hackrf_device *d, uint32_t v) { CONTROL(d) return set_gain("txvga", v, 47, 1); }
int hackrf_set_amp_enable(hackrf_device *d, const uint8_t on) { CONTROL(d) d->amp_set = 1; set("amp", on); return 0; }
int hackrf_set_antenna_enable(hackrf_device *d, const uint8_t on) { CONTROL(d) d->antenna_set = 1; set("bias", on); return 0; }

static int call_back(hackrf_device *d, int i, int *valid) {
	hackrf_transfer t = {d, d->buffers[i], SIZE, *valid, d->mode == RX ? d->context : NULL, d->mode == TX ? d->context : NULL};
	in_callback = 1;
	int result = d->callback(&t);
	in_callback = 0;
	*valid = t.valid_length;
	return result;
}

static int flowing(hackrf_device *d) {
	while (get("stalled") && !d->stopping) nap(0.001);
	if (get("unplugged")) d->streaming = 0;
	return !d->stopping && !get("unplugged");
}

static void *receive(void *arg) {
	hackrf_device *d = arg;
	uint32_t samples = 0;
	for (int i = 0, valid = SIZE; d->streaming && flowing(d); i = (i + 1) % BUFFERS) {
		fill(d->buffers[i], SIZE, &samples);
		nap(SIZE / 2 / d->rate);
		if (call_back(d, i, &valid)) d->streaming = 0;
		memset(d->buffers[i], 0x55, SIZE);
	}
	return NULL;
}

/* refill asks for buffer i again. One that is refused is not sent. */
static void refill(hackrf_device *d, int i) {
	int valid = d->lengths[i];
	int refused = call_back(d, i, &valid);
#ifdef OLD
	valid = SIZE;
#endif
	if (refused || valid == 0) {
		d->streaming = 0;
		return;
	}
	REQUIRE(valid > 0 && valid <= SIZE, "valid_length is out of range");
	while (valid % 512) d->buffers[i][valid++] = 0;
	d->lengths[i] = valid;
	d->queued++;
}

static void *transmit(void *arg) {
	hackrf_device *d = arg;
	for (int i = 0; d->queued; i = (i + 1) % BUFFERS) {
		nap(d->lengths[i] / 2 / d->rate);
		if (!flowing(d)) return NULL; /* what is queued is lost, and no flush is reported */
		if (get("sent") + SIZE <= AIR_SIZE) {
			memcpy(air + get("sent"), d->buffers[i], d->lengths[i]);
			standin_add("sent", d->lengths[i]);
		}
		d->queued--;
		if (d->streaming) refill(d, i);
#ifdef OLD
		if (!d->streaming) return NULL;
#endif
	}
	in_callback = 1;
	if (d->flush) d->flush(d->flush_context, !get("flush_fails"));
	return NULL;
}

static int start(hackrf_device *d, enum mode mode, hackrf_sample_block_cb_fn callback, void *context) {
	REQUIRE(d->rate_set && d->tuned, "before the rate and frequency are set");
	REQUIRE(d->filter_set, "the filter was not set after the rate");
	REQUIRE(d->amp_set && d->antenna_set, "the amplifier and the antenna's power were not set since the last stop");
	REQUIRE(!d->started, "without a stop");
	set_mode(d, mode);
	if (d->started) return HACKRF_ERROR_BUSY;
	if (mode == TX && get("submit_fails")) return HACKRF_ERROR_LIBUSB;
	d->callback = callback, d->context = context, d->started = 1;
	d->streaming = 1;
	d->stopping = 0;
	if (mode == TX) {
		set("sent", 0), set("tx_freq", get("freq")), set("tx_amp", get("amp"));
		d->queued = 0;
		for (int i = 0; i < BUFFERS && d->streaming; i++) {
			d->lengths[i] = SIZE;
#ifdef OLD
			d->queued++;
#else
			refill(d, i);
#endif
		}
		REQUIRE(d->queued > 0, "the first buffer was refused");
	}
	return pthread_create(&d->thread, NULL, mode == TX ? transmit : receive, d) ? HACKRF_ERROR_THREAD : 0;
}

int hackrf_start_rx(hackrf_device *d, hackrf_sample_block_cb_fn cb, void *ctx) { CONTROL(d) return start(d, RX, cb, ctx); }
int hackrf_start_tx(hackrf_device *d, hackrf_sample_block_cb_fn cb, void *ctx) { CONTROL(d) return start(d, TX, cb, ctx); }

static int join(hackrf_device *d) {
	if (!d->started) return HACKRF_ERROR_OTHER;
	d->stopping = 1;
	pthread_join(d->thread, NULL);
	d->started = d->streaming = 0;
	return 0;
}

static int stop(hackrf_device *d, int failure) {
	int result = join(d);
	if (result || failure) return result ? result : failure;
	set_mode(d, IDLE);
	return get("unplugged") ? HACKRF_ERROR_LIBUSB : 0;
}

int hackrf_stop_rx(hackrf_device *d) { ENTER(d) return stop(d, outcome(__func__)); }
int hackrf_stop_tx(hackrf_device *d) { ENTER(d) return stop(d, outcome(__func__)); }
int hackrf_is_streaming(hackrf_device *d) { ENTER(d) return d->streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED; }

int hackrf_close(hackrf_device *d) {
	ENTER(d)
	join(d);
	set_mode(d, IDLE);
	opened[d->index] = NULL;
	free(d);
	standin_add("held", -1);
	return 0;
}

#ifndef OLD
int hackrf_enable_tx_flush(hackrf_device *d, hackrf_flush_cb_fn callback, void *context) {
	ENTER(d)
	d->flush = callback, d->flush_context = context;
	return 0;
}

int hackrf_set_tx_underrun_limit(hackrf_device *d, uint32_t bytes) { CONTROL(d) set("underrun_limit", bytes); return 0; }

int hackrf_get_m0_state(hackrf_device *d, hackrf_m0_state *state) {
	CONTROL(d)
	memset(state, 0x77, sizeof *state);
	state->num_shortfalls = get("shortfalls");
	return 0;
}
#endif

_Static_assert(sizeof(hackrf_m0_state) == 40, "the binding gives it 40 bytes");
