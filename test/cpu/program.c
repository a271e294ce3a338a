// Ordinary C, for compilers to turn into whatever they like. It writes out every result.
#include "workloads.c"

static long system_call(long number, long a, long b, long c) {
  register long x8 __asm__("x8") = number, x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
  __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2) : "memory");
  return x0;
}
#define SHOW(variable) system_call(64, 1, (long)&(variable), sizeof(variable))

void *memcpy(void *to, const void *from, unsigned long length) { return copy_memory(to, from, length), to; }
void *memset(void *to, int value, unsigned long length) {
  while (length--) ((volatile u8 *)to)[length] = value;
  return to;
}

#define ARRAY_WORK(type, name)                                                 \
  NOINLINE static void name(void) {                                            \
    static type a[96], b[96], c[96];                                           \
    for (int i = 0; i < 96; i++) a[i] = (short)next_random(), b[i] = i * 3 - 70; \
    for (int i = 0; i < 96; i++) c[i] = a[i] > b[i] ? a[i] * b[i] : a[i] / 3;  \
    for (int i = 0; i < 32; i++) b[i] = c[3 * i] - c[3 * i + 1] + c[3 * i + 2]; \
    for (int i = 0; i < 96; i++) a[i] += b[95 - i];                            \
    type most = 0;                                                             \
    long long sum = 0;                                                         \
    for (int i = 0; i < 96; i++) most = c[i] > most ? c[i] : most;             \
    for (int i = 0; i < 96; i++) sum += a[i];                                  \
    SHOW(a), SHOW(b), SHOW(c), SHOW(most), SHOW(sum);                          \
  }
ARRAY_WORK(u8, on_bytes)
ARRAY_WORK(short, on_shorts)
ARRAY_WORK(u32, on_words)
ARRAY_WORK(long long, on_longs)
ARRAY_WORK(float, on_floats)
ARRAY_WORK(double, on_doubles)

NOINLINE static double mean(int count, ...) {
  __builtin_va_list list;
  __builtin_va_start(list, count);
  double sum = 0;
  for (int i = 0; i < count; i++) sum += i & 1 ? __builtin_va_arg(list, double) : __builtin_va_arg(list, int);
  __builtin_va_end(list);
  return sum / count;
}

struct record { u64 wide[7]; unsigned low : 5, middle : 13; int high : 9; };

NOINLINE static struct record changed(struct record r, u32 x) {
  switch (x % 9) {
  case 0: r.low += x; break;
  case 1: r.middle ^= x; break;
  case 2: r.high -= x; break;
  case 3: r.wide[0] += __builtin_popcountll(r.wide[1] + x); break;
  case 4: r.wide[1] = __builtin_bswap64(r.wide[2] + x); break;
  case 5: r.wide[2] += (unsigned __int128)r.wide[1] * seed >> 64; break;
  case 6: r.wide[3] += __builtin_ctz(x | 1 << 20) + r.high; break;
  case 7: __atomic_fetch_add(&r.wide[4], x, __ATOMIC_SEQ_CST); break;
  default: r.wide[5] += mean(4, x, 2.5, r.low, (double)r.middle);
  }
  return r;
}

void _start(void) {
  on_bytes(), on_shorts(), on_words(), on_longs(), on_floats(), on_doubles();
  static struct record r;
  for (int i = 0; i < 5000; i++) r = changed(r, next_random());
  u64 bits[] = {r.low, r.middle, r.high};
  SHOW(r.wide), SHOW(bits);
  for (int which = 0; which < 4; which++) {
    u64 total = run_workload(which, 2);
    SHOW(total);
  }
  system_call(93, 0, 0, 0);
}
