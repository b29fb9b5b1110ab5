// Sends bursts from codec2's modulator to its demodulator through white noise, at 4800 baud.
// Prints how many arrived whole, and the symbols in each.
// usage: codec2 CODE|uncoded TONES FRAMES peak|mask BURSTS ES_N0_DB
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <codec2/freedv_api.h>

// Debian's fsk.h includes a header that the package lacks.
struct FSK *fsk_create_hbr(int rate, int baud, int tones, int offsets, int symbols, int first_tone, int spacing);
void fsk_set_freq_est_limits(struct FSK *, int low, int high);
void fsk_set_freq_est_alg(struct FSK *, int mask);
void fsk_mod_c(struct FSK *, COMP out[], uint8_t bits[], int count);
uint32_t fsk_nin(struct FSK *);
void fsk_demod(struct FSK *, uint8_t bits[], COMP in[]);

enum { RATE = 48000, BAUD = 4800, SAMPLES_A_SYMBOL = RATE / BAUD, FIRST_TONE = 4800, SEARCH = 2000 };
enum { MOST_SAMPLES = 1 << 17, MOST_BYTES = 256, MOST_FRAMES = 4 };

static int tones, mask;
static double esn0;

// The samples that the demodulator has yet to take.
static COMP air[MOST_SAMPLES];
static int waiting;

static void silence(int n) {
	memset(air + waiting, 0, n * sizeof *air);
	waiting += n;
}

// Adds noise from air[from] on, against the measured power of the burst that starts there.
static void add_noise(int from, int burst) {
	double power = 0;
	for (int i = from; i < from + burst; i++) power += (air[i].real * air[i].real + air[i].imag * air[i].imag) / burst;
	for (int i = from; i < waiting; i++) {
		float size = sqrtf(-power * SAMPLES_A_SYMBOL / esn0 * logf(1 - drand48())), angle = 2 * M_PI * drand48();
		air[i].real += size * cosf(angle);
		air[i].imag += size * sinf(angle);
	}
}

static void keep_from(int taken) {
	waiting -= taken;
	memmove(air, air + taken, waiting * sizeof *air);
}

static void tune(struct FSK *fsk) {
	fsk_set_freq_est_limits(fsk, FIRST_TONE - SEARCH, FIRST_TONE + (tones - 1) * BAUD + SEARCH);
	fsk_set_freq_est_alg(fsk, mask);
}

static void coded(char *code, int frames, int bursts) {
	struct freedv_advanced settings = {.M = tones, .Rs = BAUD, .Fs = RATE, .first_tone = FIRST_TONE, .tone_spacing = BAUD, .codename = code};
	struct freedv *tx = freedv_open_advanced(FREEDV_MODE_FSK_LDPC, &settings), *rx = freedv_open_advanced(FREEDV_MODE_FSK_LDPC, &settings);
	tune(freedv_get_fsk(rx));
	int bytes = freedv_get_bits_per_modem_frame(tx) / 8, frame = freedv_get_n_tx_modem_samples(tx), arrived = 0, length = 0;
	for (int b = 0; b < bursts; b++) {
		uint8_t sent[MOST_FRAMES][MOST_BYTES], got[MOST_BYTES];
		int from = waiting, taken = 0, heard = 0;
		waiting += freedv_rawdatapreamblecomptx(tx, air + waiting);
		for (int f = 0; f < frames; f++, waiting += frame) {
			for (int i = 0; i < bytes; i++) sent[f][i] = lrand48();
			uint16_t crc = freedv_gen_crc16(sent[f], bytes - 2);
			sent[f][bytes - 2] = crc >> 8, sent[f][bytes - 1] = crc;
			freedv_rawdatacomptx(tx, air + waiting, sent[f]);
		}
		length = waiting - from;
		silence(3 * frame + lrand48() % frame); // it decodes up to two frames late, and then must let go
		add_noise(from, length);
		for (int n; n = freedv_nin(rx), taken + n <= waiting; taken += n)
			if (freedv_rawdatacomprx(rx, got, air + taken))
				for (int f = 0; f < frames; f++) heard |= !memcmp(got, sent[f], bytes) << f;
		keep_from(taken);
		arrived += heard == (1 << frames) - 1;
	}
	printf("%d %d\n", arrived, length / SAMPLES_A_SYMBOL);
}

// The bare modem has no framing, so a packet arrives if its bits are anywhere in the output.
// The burst is as long as roam's plain one: 32 alternating bits, 76 bytes and a tail.
static void uncoded(int bursts) {
	enum { PREAMBLE = 32, PACKET = 76 * 8, BITS = PREAMBLE + PACKET + 2, BLOCK = 50, GAP = 200 * SAMPLES_A_SYMBOL };
	struct FSK *tx = fsk_create_hbr(RATE, BAUD, 2, SAMPLES_A_SYMBOL, BLOCK, FIRST_TONE, BAUD);
	struct FSK *rx = fsk_create_hbr(RATE, BAUD, 2, SAMPLES_A_SYMBOL, BLOCK, FIRST_TONE, BAUD);
	tune(rx);
	int arrived = 0;
	for (int b = 0; b < bursts; b++) {
		uint8_t sent[BITS], got[2 * BITS];
		int from = waiting, taken = 0, bits = 0, heard = 0;
		for (int i = 0; i < BITS; i++) sent[i] = (i < PREAMBLE ? i : lrand48()) & 1;
		fsk_mod_c(tx, air + waiting, sent, BITS);
		waiting += BITS * SAMPLES_A_SYMBOL;
		silence(GAP + lrand48() % GAP);
		add_noise(from, BITS * SAMPLES_A_SYMBOL);
		for (int n; n = fsk_nin(rx), taken + n <= waiting; taken += n, bits += BLOCK) fsk_demod(rx, got + bits, air + taken);
		keep_from(taken);
		for (int i = 0; i + PACKET <= bits; i++) heard |= !memcmp(got + i, sent + PREAMBLE, PACKET);
		arrived += heard;
	}
	printf("%d %d\n", arrived, BITS);
}

int main(int argc, char **argv) {
	if (argc != 7 || atoi(argv[3]) > MOST_FRAMES) {
		fprintf(stderr, "usage: codec2 CODE|uncoded TONES FRAMES peak|mask BURSTS ES_N0_DB\n");
		return 2;
	}
	tones = atoi(argv[2]), mask = !strcmp(argv[4], "mask"), esn0 = pow(10, atof(argv[6]) / 10);
	srand48(1);
	if (strcmp(argv[1], "uncoded")) coded(argv[1], atoi(argv[3]), atoi(argv[5]));
	else uncoded(atoi(argv[5]));
}
