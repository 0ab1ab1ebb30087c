// The dotnet.exe of a wrapped job. It loads kernel32 alone, since each library adds to the time of every call, and it
// frees nothing, since it lives for one call. .ci/launcher.sh builds it into dist/launcher.exe.
#pragma once
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

typedef const WCHAR *Text;

// text.c
void *allocate(SIZE_T bytes);
int length_of(Text text);
Text slice(Text start, Text end);
Text join_all(const Text *parts);
#define JOIN(...) join_all((const Text[]){__VA_ARGS__, NULL})
BOOL equal(Text a, Text b);
BOOL equal_but_for_case(Text a, Text b);
Text find(Text text, Text wanted);
Text replace(Text text, Text old, Text replacement);
Text decimal(ULONGLONG number);
ULONGLONG read_decimal(Text *next);

// system.c
Text variable(Text name);
Text full_path(Text path);
BOOL is_file(Text path);
void *read_file(Text path, DWORD *size);
Text read_utf8(Text path);
void write_atomically(Text path, Text text);
void lock_until_exit(Text path);
ULONGLONG milliseconds_since_1970(void);
_Noreturn void fail(Text what);

// settings.c. ../settings.ts writes these, and ../plan.ts says what they mean.
typedef struct { Text name, value; } Variable;
typedef struct { Text verb, word, following, action, why; } Rule;
typedef struct { Text kind, subject, why; } Sign;
typedef struct {
  Text dotnet_command, program_command;
  Text dotnet, dotnet_folder, launcher, launcher_folder;
  Text journal, report, entry, call;
  Variable unreported;
} Header;
// Each list ends with a row of null pointers.
typedef struct {
  const Header *header;
  const Text *verbs;
  const Variable *added;
  const Rule *for_any_word, *for_each_word;
  const Sign *signs;
} Settings;
Settings read_settings(void);

// arguments.c
Text raw_arguments(void);
const Text *split_arguments(Text line);

// pattern.c
typedef struct { Text start, end; } Group;
BOOL matches(Text pattern, Text text, Group *group);

// verdict.c
typedef struct {
  BOOL is_left_to_dotnet;
  // Null if the report does not list the call.
  Text why;
} Verdict;
Verdict judge(const Settings *settings, Text verb, const Text *words);

// environment.c
void unwrap_environment(const Settings *settings);

// child.c
DWORD run_child(Text command);

// journal.c
typedef struct { Text verb, why; ULONGLONG started_at, milliseconds; BOOL success; } Call;
void add_to_journal(const Header *header, const Call *call);
