/* Part of cabinpulse.h: variational mode decomposition, of one sequence or of several (MS-VMD). */

typedef struct cp_vmd cp_vmd;

typedef struct {
    float alpha;     /* bandwidth penalty, for frequencies in cycles per sample */
    float tau;       /* step of the multiplier; 0 lets noise stay outside the modes */
    float tolerance; /* relative change that ends the iteration; 0 runs them all */
    int max_iterations;
} cp_vmd_options;

cp_vmd *cp_vmd_create(int length, int modes);
void cp_vmd_destroy(cp_vmd *vmd);
/* in[sequences][length] -> out[modes][length]. centres[modes], in cycles per sample, holds the start and
 * receives the result. Sequences that oppose the strongest one are turned over first.
 * Returns the number of iterations. */
int cp_vmd_run(cp_vmd *vmd, const float *in, int sequences, const cp_vmd_options *options, float *centres, float *out);
