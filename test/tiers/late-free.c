/*
 * For Wine's server, which now and then writes to memory that it has just freed, and then aborts with every Windows
 * process. This holds each block back for a while. The server has one thread.
 */
#define HELD 65536

extern void __libc_free(void *block);

void free(void *block) {
  static void *held[HELD];
  static unsigned next;
  if (!block) return;
  __libc_free(held[next]);
  held[next] = block;
  next = (next + 1) % HELD;
}
