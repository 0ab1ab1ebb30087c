// Preloaded into Wine's server, so that it does not reuse a small block soon after freeing it.
//
// Under .NET's builds, Wine 10's server sometimes releases an object once more after freeing it. The object's first
// word, its count of references, has by then become a link in the C library's list of free blocks, and the server ends
// with "malloc(): unaligned tcache chunk detected". A block that waits here is on no such list, and has a count that a
// stray release cannot bring to zero. The server has one thread, so this needs no lock.
#include <malloc.h>

#define WAITING_BLOCKS (1 << 18)
#define LARGEST_OBJECT 2048

void __libc_free(void *block);

void free(void *block) {
  static void *waiting[WAITING_BLOCKS];
  static unsigned next;
  if (block && malloc_usable_size(block) <= LARGEST_OBJECT) {
    *(unsigned *)block = 1u << 30;
    void *oldest = waiting[next];
    waiting[next] = block;
    next = (next + 1) % WAITING_BLOCKS;
    block = oldest;
  }
  __libc_free(block);
}
