// The counterpart of `unwrapped` in src/commands/wrap/environment.ts. A test holds the two to the same result.
#include "launcher.h"

static Text plain_path(Text path) {
  WCHAR *plain = (WCHAR *)JOIN(path);
  for (WCHAR *next = plain; *next; next++)
    if (*next == L'\\' || *next == L'/') *next = next[1] ? L'/' : 0;
  return plain;
}

static BOOL is_same_path(Text a, Text b) { return equal_but_for_case(plain_path(a), plain_path(b)); }

// Null if the folder, as a PATH spells it, holds no dotnet.
static Text dotnet_in(Text folder) {
  Text start = folder + (*folder == L'"'), end = start + length_of(start);
  if (end > start && end[-1] == L'"') end--;
  if (end == start) return NULL;
  Text program = full_path(JOIN(slice(start, end), L"\\dotnet.exe"));
  return is_file(program) ? program : NULL;
}

static Text unwrapped_search_path(const Header *header, Text folders) {
  Text kept = L"", found = NULL;
  for (Text start = folders, end;; start = end + 1) {
    end = find(start, L";");
    Text folder = slice(start, end);
    if (!is_same_path(folder, header->launcher_folder)) {
      kept = JOIN(kept, L";", folder);
      if (!found) found = dotnet_in(folder);
    }
    if (!*end) break;
  }
  return found && is_same_path(found, header->dotnet) ? kept + 1 : JOIN(header->dotnet_folder, kept);
}

static BOOL is_added(const Variable *added, Text name, Text value) {
  while (added->name && !(equal(added->name, name) && equal(added->value, value))) added++;
  return added->name != NULL;
}

// Changes this process's own variables, which its child then inherits.
void unwrap_environment(const Settings *settings) {
  const Header *header = settings->header;
  Text search_path_name = L"PATH";
  for (Text entry = GetEnvironmentStringsW(); *entry; entry += length_of(entry) + 1) {
    // The name of a drive's current folder starts with an equals sign.
    Text sign = find(entry + 1, L"=");
    if (!*sign) continue;
    Text name = slice(entry, sign), value = sign + 1;
    if (equal_but_for_case(name, L"PATH")) search_path_name = name;
    else if (is_added(settings->added, name, value)) SetEnvironmentVariableW(name, NULL);
    else if (is_same_path(value, header->launcher)) SetEnvironmentVariableW(name, header->dotnet);
    else if (is_same_path(value, header->launcher_folder)) SetEnvironmentVariableW(name, header->dotnet_folder);
  }
  SetEnvironmentVariableW(search_path_name, unwrapped_search_path(header, variable(L"PATH")));
}
