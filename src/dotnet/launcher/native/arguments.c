#include "launcher.h"

static BOOL is_blank(WCHAR letter) { return letter == L' ' || letter == L'\t'; }

// All that follows the program's name, in which a backslash escapes nothing.
Text raw_arguments(void) {
  Text next = GetCommandLineW();
  for (BOOL quoted = FALSE; *next && (quoted || !is_blank(*next)); next++)
    if (*next == L'"') quoted = !quoted;
  return next;
}

// Copies one argument to `*out`, and gives what follows it.
static Text unquote(Text next, WCHAR **out) {
  for (BOOL quoted = FALSE; *next && (quoted || !is_blank(*next));) {
    int backslashes = 0;
    while (next[backslashes] == L'\\') backslashes++;
    if (next[backslashes] != L'"') {
      *(*out)++ = *next++;
      continue;
    }
    for (int pair = 0; pair < backslashes / 2; pair++) *(*out)++ = L'\\';
    next += backslashes + 1;
    if (backslashes % 2 == 1) *(*out)++ = L'"';
    else if (quoted && *next == L'"') *(*out)++ = *next++;
    else quoted = !quoted;
  }
  return next;
}

// Splits as the C runtime does for Node and dotnet. CommandLineToArgvW differs from that, and would load the shell.
const Text *split_arguments(Text line) {
  SIZE_T most = length_of(line) + 1;
  Text *words = allocate(most * sizeof(Text)), *word = words;
  for (WCHAR *out = allocate(most * sizeof(WCHAR));; out++) {
    while (is_blank(*line)) line++;
    if (!*line) return words;
    *word++ = out;
    line = unquote(line, &out);
  }
}
