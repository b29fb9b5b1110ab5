// Prints the CPU seconds of one single-precision complex FFT by FFTW, out of place, at best.
// It plans patiently for up to PLANNING seconds (0 for the usual search), and keeps the plan in WISDOM.
// usage: fftw SIZE PLANNING WISDOM
#include <fftw3.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int main(int argc, char **argv) {
	if (argc != 4) {
		fprintf(stderr, "usage: fftw SIZE PLANNING WISDOM\n");
		return 2;
	}
	int n = atoi(argv[1]), planning = atoi(argv[2]);
	fftwf_complex *in = fftwf_alloc_complex(n), *out = fftwf_alloc_complex(n);
	if (fftwf_import_wisdom_from_filename(argv[3])) planning = 0; // patient wisdom serves a plainer search too
	if (planning) fftwf_set_timelimit(planning);
	fftwf_plan plan = fftwf_plan_dft_1d(n, in, out, FFTW_FORWARD, planning ? FFTW_PATIENT : FFTW_MEASURE);
	fftwf_export_wisdom_to_filename(argv[3]);
	for (int i = 0; i < n; i++) in[i][0] = 2 * drand48() - 1, in[i][1] = 2 * drand48() - 1;

	double best = 1;
	for (int round = 0, repeats = 1 + 30000000 / n; round < 3; round++) {
		clock_t start = clock();
		for (int i = 0; i < repeats; i++) fftwf_execute(plan);
		double each = (double)(clock() - start) / CLOCKS_PER_SEC / repeats;
		if (each < best) best = each;
	}
	printf("%g\n", best);
}
