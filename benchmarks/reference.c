/* An independent, deliberately plain implementation of the 2016 model (docs/explanation/science.md): one
 * struct per cell, explicit Euler-Maruyama, scalar Box-Muller Gaussians. It is the oracle
 * for the project's statistics and the "ordinary compiled code" baseline for its speed.
 *
 *   cc -O3 -march=native -o reference reference.c -lm
 *   ./reference replicates=8 a_p=0 every=12
 *
 * It prints one line per filament and time: replicate, hours, VVHV...
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SETTINGS \
  X(b_h, 37.5) X(a_h, 1500) X(alpha_h, 4) X(mu, 0.001) \
  X(b_p, 0) X(a_p, 3000) X(alpha_p, 2) X(d_p, 10) \
  X(b_n, 0) X(a_n, 12000) X(alpha_n, 2.5) X(d_n, 7.5) \
  X(b_f, 0) X(a_f, 1000) X(alpha_f, 2.5) X(d_f, 150) \
  X(k, 100) X(K_d, 227) X(K_f, 227) X(rho, 0.05) \
  X(expression_noise, 0.8) X(growth_noise, 2.5e-4) \
  X(division_size, 4) X(division_size_sd, 0.42) \
  X(commitment_level, 960) X(commitment_level_sd, 192) \
  X(reset_level, 60) X(reset_level_sd, 12) \
  X(initial_size, 3.3) X(initial_HetR, 9.4) X(initial_HetR_sd, 0.2) \
  X(window, 0) /* hours above reset_level that commit a cell; 0 selects the integral rule */ \
  X(end_leak, 0) X(step, 0.002) X(hours, 96) X(every, 1) X(cells, 150) X(replicates, 192) X(seed, 1)
#define X(name, value) static double name = value;
SETTINGS
#undef X

typedef struct { double h, p, n, f, size, divide_at, commit_at, reset_at, integral; int het; } Cell;

static uint64_t s[4];
static uint64_t rotl(uint64_t x, int r) { return (x << r) | (x >> (64 - r)); }
static double uniform(void) { /* xoshiro256+ */
  uint64_t out = s[0] + s[3], t = s[1] << 17;
  s[2] ^= s[0]; s[3] ^= s[1]; s[1] ^= s[2]; s[0] ^= s[3]; s[2] ^= t; s[3] = rotl(s[3], 45);
  return ((out >> 11) + 0.5) * 0x1p-53;
}
static double gauss(void) {
  static double spare;
  static int have_spare;
  if (have_spare) { have_spare = 0; return spare; }
  double r = sqrt(-2 * log(uniform())), angle = 2 * M_PI * uniform();
  spare = r * sin(angle); have_spare = 1;
  return r * cos(angle);
}
static void draw_traits(Cell *c) {
  c->divide_at = fabs(division_size + division_size_sd * gauss());
  c->commit_at = fabs(commitment_level + commitment_level_sd * gauss());
  c->reset_at = fabs(reset_level + reset_level_sd * gauss());
}
static double langevin(double x, double made, double lost, double flux, int noisy) {
  x += step * (made - lost + flux);
  if (noisy) x += sqrt(expression_noise * step * (made + lost)) * gauss();
  return x > 0 ? x : 0;
}
static int advance(const Cell *old, int count, Cell *new) {
  int out = 0;
  for (int i = 0; i < count; i++) {
    const Cell *o = old + i, *l = i ? o - 1 : o, *r = i < count - 1 ? o + 1 : o;
    double leak = end_leak * ((i == 0) + (i == count - 1));
    Cell c = *o;
    double dimers = (o->h / k) * (o->h / k), p = o->p / K_d, n = o->n / K_d;
    double g = dimers / (1 + dimers + p + n + p * p + n * n + p * n + o->f / K_f);
#define FLUX(x, d) d * (l->x + r->x - (2 + leak) * o->x)
    c.h = langevin(o->h, b_h + a_h * g, alpha_h * o->h * (1 + 2 * mu * o->h), 0, 1);
    c.p = langevin(o->p, b_p + !o->het * a_p * g, alpha_p * o->p, FLUX(p, d_p), 1);
    c.n = langevin(o->n, b_n + o->het * a_n, alpha_n * o->n, FLUX(n, d_n), 1);
    c.f = langevin(o->f, b_f + o->het * a_f, alpha_f * o->f, FLUX(f, d_f), 0);
    if (!c.het || c.size < c.divide_at) c.size += rho * step + sqrt(growth_noise * step) * gauss();
    if (!c.het) {
      c.integral = c.h > c.reset_at ? c.integral + (window ? 1 : c.h) * step : 0;
      c.het = c.integral >= (window ? window : c.commit_at);
    }
    if (!c.het && c.size >= c.divide_at) {
      c.size /= 2;
      Cell sister = c;
      draw_traits(&c);
      draw_traits(&sister);
      new[out++] = sister;
    }
    new[out++] = c;
  }
  return out;
}
int main(int argc, char **argv) {
  for (int i = 1; i < argc; i++) {
    char *text = strchr(argv[i], '=');
    if (text) *text++ = 0;
#define X(name, value) if (text && !strcmp(argv[i], #name)) { name = atof(text); continue; }
    SETTINGS
    return fprintf(stderr, "unknown setting %s\n", argv[i]), 2;
  }
  if (step * fmax(d_f, fmax(d_p, d_n)) > 0.45) return fprintf(stderr, "step is too long for this diffusion\n"), 2;
  uint64_t z = (uint64_t)seed;
  for (int i = 0; i < 4; i++) s[i] = z = z * 6364136223846793005u + 1442695040888963407u;
  for (int i = 0; i < 64; i++) uniform();
  size_t room = 1 << 22;
  Cell *a = malloc(room * sizeof *a), *b = malloc(room * sizeof *b);
  long steps = lround(hours / step), stride = lround(every / step);
  for (int replicate = 0; replicate < replicates; replicate++) {
    int count = cells;
    for (int i = 0; i < count; i++) {
      a[i] = (Cell){.h = fabs(initial_HetR + initial_HetR_sd * gauss()), .size = initial_size};
      draw_traits(a + i);
    }
    for (long t = 1; t <= steps; t++) {
      if (2 * (size_t)count > room) return fprintf(stderr, "too many cells\n"), 1;
      count = advance(a, count, b);
      Cell *swap = a; a = b; b = swap;
      if (t % stride) continue;
      printf("%d %g ", replicate, t * step);
      for (int i = 0; i < count; i++) putchar(a[i].het ? 'H' : 'V');
      putchar('\n');
    }
  }
}
