#include "launcher.h"

#define LONGEST_PATH 32768

typedef struct { Text path, next, end; } Reader;

static Text read_field(Reader *reader) {
  Text field = reader->next;
  if (field >= reader->end) {
    SetLastError(ERROR_INVALID_DATA);
    fail(JOIN(L"read ", reader->path));
  }
  reader->next += length_of(field) + 1;
  return field;
}

// A list is the number of its fields, and then the fields. A Rule is the longest of rows.
static void *read_list(Reader *reader) {
  Text digits = read_field(reader);
  SIZE_T count = read_decimal(&digits);
  Text *fields = allocate(count * sizeof(Text) + sizeof(Rule));
  for (SIZE_T index = 0; index < count; index++) fields[index] = read_field(reader);
  return fields;
}

static Text settings_path(void) {
  WCHAR *own = allocate(LONGEST_PATH * sizeof(WCHAR));
  Text name = own + GetModuleFileNameW(NULL, own, LONGEST_PATH);
  while (name > own && name[-1] != L'\\') name--;
  return JOIN(slice(own, name), L"launcher.settings");
}

Settings read_settings(void) {
  Text path = settings_path();
  DWORD size;
  Text text = read_file(path, &size);
  if (!text) fail(JOIN(L"read ", path));
  Reader reader = {path, text, text + size / sizeof(WCHAR)};
  Settings settings;
  settings.header = read_list(&reader);
  settings.verbs = read_list(&reader);
  settings.added = read_list(&reader);
  settings.for_any_word = read_list(&reader);
  settings.for_each_word = read_list(&reader);
  settings.signs = read_list(&reader);
  return settings;
}
