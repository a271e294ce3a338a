// CPU-bound C of the kinds that firmware runs. Each workload returns a sum that depends on all of its work.
typedef unsigned char u8;
typedef unsigned int u32;
typedef unsigned long long u64;
#define NOINLINE __attribute__((noinline))

static u8 bytes[1 << 16], copy[1 << 16];
static u32 numbers[4096];
static struct node { struct node *next; u64 guid[2]; u32 value; } nodes[2048];
static u64 seed = 1;

static u32 next_random(void) {
  seed = seed * 6364136223846793005ull + 1442695040888963407ull;
  return seed >> 33;
}

static void fill(void) {
  for (u32 i = 0; i < sizeof bytes; i++) bytes[i] = next_random();
}

NOINLINE static u32 crc32(const u32 *table, const u8 *data, u64 length) {
  u32 crc = ~0u;
  while (length--) crc = table[(crc ^ *data++) & 255] ^ crc >> 8;
  return ~crc;
}

NOINLINE static u32 adler32(const u8 *data, u64 length) {
  u32 a = 1, b = 0;
  for (u64 i = 0; i < length; i++) {
    if ((a += data[i]) >= 65521) a -= 65521;
    if ((b += a) >= 65521) b -= 65521;
  }
  return b << 16 | a;
}

NOINLINE static u8 sum8(const u8 *data, u64 length) {
  u8 sum = 0;
  for (u64 i = 0; i < length; i++) sum += data[i];
  return sum;
}

static u64 checksums(u32 rounds) {
  static u32 table[256];
  for (u32 i = 0; i < 256; i++) {
    table[i] = i;
    for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xedb88320 : 0);
  }
  fill();
  u64 total = 0;
  while (rounds--) {
    total += (u64)crc32(table, bytes, sizeof bytes) + adler32(bytes, sizeof bytes) + sum8(bytes, sizeof bytes);
    bytes[rounds & 0xffff] = total;
  }
  return total;
}

typedef int (*comparison)(const void *, const void *);
static int ascending(const void *a, const void *b) { return *(u32 *)a < *(u32 *)b ? -1 : *(u32 *)a > *(u32 *)b; }
static int descending(const void *a, const void *b) { return *(u32 *)a > *(u32 *)b ? -1 : *(u32 *)a < *(u32 *)b; }
static comparison volatile comparisons[] = {ascending, descending};

NOINLINE static void swap(u8 *a, u8 *b, u64 size) {
  while (size--) {
    u8 kept = *a;
    *a++ = *b;
    *b++ = kept;
  }
}

NOINLINE void quick_sort(u8 *base, u64 count, u64 size, comparison compare) {
  if (count < 2) return;
  u8 *pivot = base + (count - 1) * size;
  u64 low = 0;
  for (u64 i = 0; i < count - 1; i++)
    if (compare(base + i * size, pivot) <= 0) swap(base + low++ * size, base + i * size, size);
  swap(base + low * size, pivot, size);
  quick_sort(base, low, size, compare);
  quick_sort(base + (low + 1) * size, count - low - 1, size, compare);
}

static u64 sorting(u32 rounds) {
  u64 total = 0;
  while (rounds--) {
    for (u32 i = 0; i < 4096; i++) numbers[i] = next_random();
    quick_sort((u8 *)numbers, 4096, sizeof *numbers, comparisons[rounds & 1]);
    for (u32 i = 0; i < 4096; i++) total = total * 31 + numbers[i];
  }
  return total;
}

NOINLINE int same_guid(const u64 *a, const u64 *b) { return a[0] == b[0] && a[1] == b[1]; }

static u64 lists(u32 rounds) {
  for (u32 i = 0; i < 2048; i++) {
    struct node *node = &nodes[i * 389 % 2048];
    node->next = i == 2047 ? 0 : &nodes[(i + 1) * 389 % 2048];
    node->guid[0] = next_random();
    node->guid[1] = node->value = next_random();
  }
  u64 total = 0;
  for (rounds *= 64; rounds; rounds--) {
    const u64 *wanted = nodes[next_random() % 2048].guid;
    struct node *node = nodes;
    while (!same_guid(node->guid, wanted)) node = node->next;
    for (; node; node = node->next) total += node->value++;
  }
  return total;
}

NOINLINE void copy_memory(volatile u8 *to, const u8 *from, u64 length) {
  if ((((u64)to | (u64)from) & 7) == 0)
    for (; length >= 8; length -= 8, to += 8, from += 8) *(volatile u64 *)to = *(const u64 *)from;
  while (length--) *to++ = *from++;
}

static u64 copies(u32 rounds) {
  fill();
  u64 total = 0;
  for (rounds *= 256; rounds; rounds--) {
    u32 mask = rounds & 3 ? 0x7ff8 : 0x7fff, to = next_random() & mask, from = next_random() & mask;
    copy_memory(copy + to, bytes + from, next_random() & 0xfff);
    total = total * 3 + copy[to];
  }
  return total;
}

static u64 run_workload(int which, u32 rounds) {
  return which == 0 ? checksums(rounds) : which == 1 ? sorting(rounds) : which == 2 ? lists(rounds) : copies(rounds);
}
