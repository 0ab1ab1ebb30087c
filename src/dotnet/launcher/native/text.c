#include "launcher.h"

// Filled with zeros, which end every text and list.
void *allocate(SIZE_T bytes) {
  void *memory = HeapAlloc(GetProcessHeap(), HEAP_ZERO_MEMORY, bytes);
  if (!memory) ExitProcess(ERROR_OUTOFMEMORY);
  return memory;
}

int length_of(Text text) { return lstrlenW(text); }

Text slice(Text start, Text end) {
  WCHAR *copy = allocate((end - start + 1) * sizeof(WCHAR));
  for (WCHAR *next = copy; start < end;) *next++ = *start++;
  return copy;
}

Text join_all(const Text *parts) {
  SIZE_T length = 0;
  for (const Text *part = parts; *part; part++) length += length_of(*part);
  WCHAR *joined = allocate((length + 1) * sizeof(WCHAR)), *next = joined;
  for (const Text *part = parts; *part; part++)
    for (Text letter = *part; *letter;) *next++ = *letter++;
  return joined;
}

BOOL equal(Text a, Text b) { return CompareStringOrdinal(a, -1, b, -1, FALSE) == CSTR_EQUAL; }

BOOL equal_but_for_case(Text a, Text b) { return CompareStringOrdinal(a, -1, b, -1, TRUE) == CSTR_EQUAL; }

// Where `wanted` first starts, or else the end of the text.
Text find(Text text, Text wanted) {
  for (; *text; text++) {
    int same = 0;
    while (wanted[same] && text[same] == wanted[same]) same++;
    if (!wanted[same]) break;
  }
  return text;
}

// Replaces the first one only.
Text replace(Text text, Text old, Text replacement) {
  Text found = find(text, old);
  return *found ? JOIN(slice(text, found), replacement, found + length_of(old)) : text;
}

Text decimal(ULONGLONG number) {
  const WCHAR digit[] = {L'0' + number % 10, 0};
  return JOIN(number < 10 ? L"" : decimal(number / 10), digit);
}

// Moves past the digits.
ULONGLONG read_decimal(Text *next) {
  ULONGLONG number = 0;
  for (; **next >= L'0' && **next <= L'9'; ++*next) number = number * 10 + (**next - L'0');
  return number;
}
