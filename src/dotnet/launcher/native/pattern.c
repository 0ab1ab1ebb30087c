// As much of JavaScript's regular expressions as the rules need: `.`, `[a-z]` and `[^a-z]`; `?`, `*` and `+` after one
// of those or a letter; `$`; and one group, which only captures. There are no escapes.
#include "launcher.h"

static Text after_atom(Text atom) { return *atom == L'[' ? find(atom, L"]") + 1 : atom + 1; }

static BOOL accepts(Text atom, WCHAR letter) {
  if (!letter) return FALSE;
  if (*atom != L'[') return *atom == L'.' || *atom == letter;
  BOOL is_negated = atom[1] == L'^';
  for (Text first = atom + 1 + is_negated; *first != L']';) {
    Text last = first[1] == L'-' && first[2] != L']' ? first + 2 : first;
    if (letter >= *first && letter <= *last) return !is_negated;
    first = last + 1;
  }
  return is_negated;
}

// Whether the text starts with the pattern.
BOOL matches(Text pattern, Text text, Group *group) {
  if (!*pattern) return TRUE;
  if (*pattern == L'(' || *pattern == L')') {
    *(*pattern == L'(' ? &group->start : &group->end) = text;
    return matches(pattern + 1, text, group);
  }
  if (*pattern == L'$') return !*text && matches(pattern + 1, text, group);

  Text rest = after_atom(pattern);
  BOOL may_lack = *rest == L'?' || *rest == L'*', may_repeat = *rest == L'+' || *rest == L'*';
  if (may_lack || may_repeat) rest++;
  int count = 0;
  while ((may_repeat || count == 0) && accepts(pattern, text[count])) count++;
  for (; count >= (may_lack ? 0 : 1); count--)
    if (matches(rest, text + count, group)) return TRUE;
  return FALSE;
}
