#include "launcher.h"

// As a shell gives for a program that it cannot find.
#define CANNOT_START 127
#define SHARED (FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE)
#define RENAME_ATTEMPTS 50
#define RENAME_PAUSE_MILLISECONDS 20

// Empty if it is not set.
Text variable(Text name) {
  DWORD size = GetEnvironmentVariableW(name, NULL, 0) + 1;
  WCHAR *value = allocate(size * sizeof(WCHAR));
  GetEnvironmentVariableW(name, value, size);
  return value;
}

Text full_path(Text path) {
  DWORD size = GetFullPathNameW(path, 0, NULL, NULL) + 1;
  WCHAR *full = allocate(size * sizeof(WCHAR));
  GetFullPathNameW(path, size, full, NULL);
  return full;
}

BOOL is_file(Text path) {
  DWORD attributes = GetFileAttributesW(path);
  return attributes != INVALID_FILE_ATTRIBUTES && !(attributes & FILE_ATTRIBUTE_DIRECTORY);
}

// Null if it cannot be read. Zeros follow the bytes.
void *read_file(Text path, DWORD *size) {
  HANDLE file = CreateFileW(path, GENERIC_READ, SHARED, NULL, OPEN_EXISTING, 0, NULL);
  if (file == INVALID_HANDLE_VALUE) return NULL;
  DWORD expected = GetFileSize(file, NULL);
  void *bytes = allocate(expected + sizeof(WCHAR));
  BOOL is_whole = ReadFile(file, bytes, expected, size, NULL) && *size == expected;
  CloseHandle(file);
  return is_whole ? bytes : NULL;
}

Text read_utf8(Text path) {
  DWORD size;
  const char *bytes = read_file(path, &size);
  if (!bytes) return NULL;
  WCHAR *text = allocate((size + 1) * sizeof(WCHAR));
  MultiByteToWideChar(CP_UTF8, 0, bytes, size, text, size);
  return text;
}

static BOOL write_utf8(HANDLE file, Text text) {
  DWORD size = WideCharToMultiByte(CP_UTF8, 0, text, -1, NULL, 0, NULL, NULL), written;
  char *bytes = allocate(size);
  WideCharToMultiByte(CP_UTF8, 0, text, -1, bytes, size, NULL, NULL);
  return WriteFile(file, bytes, size - 1, &written, NULL) && written == size - 1;
}

// A reader or a virus scanner may hold either file for a moment.
static BOOL rename_file(Text from, Text to) {
  for (int attempt = 0; attempt < RENAME_ATTEMPTS; attempt++) {
    if (MoveFileExW(from, to, MOVEFILE_REPLACE_EXISTING)) return TRUE;
    Sleep(RENAME_PAUSE_MILLISECONDS);
  }
  return FALSE;
}

// If it cannot, it leaves things as they were.
void write_atomically(Text path, Text text) {
  Text temporary = JOIN(path, L".", decimal(GetCurrentProcessId()), L".tmp");
  HANDLE file = CreateFileW(temporary, GENERIC_WRITE, 0, NULL, CREATE_ALWAYS, 0, NULL);
  if (file == INVALID_HANDLE_VALUE) return;
  BOOL is_written = write_utf8(file, text);
  CloseHandle(file);
  if (!is_written || !rename_file(temporary, path)) DeleteFileW(temporary);
}

void lock_until_exit(Text path) {
  HANDLE file = CreateFileW(path, GENERIC_WRITE, SHARED, NULL, OPEN_ALWAYS, 0, NULL);
  if (file != INVALID_HANDLE_VALUE) LockFileEx(file, LOCKFILE_EXCLUSIVE_LOCK, 0, 1, 0, allocate(sizeof(OVERLAPPED)));
}

ULONGLONG milliseconds_since_1970(void) {
  const ULONGLONG TICKS_PER_MILLISECOND = 10000, FROM_1601_TO_1970 = 11644473600000;
  FILETIME now;
  GetSystemTimePreciseAsFileTime(&now);
  return ((ULONGLONG)now.dwHighDateTime << 32 | now.dwLowDateTime) / TICKS_PER_MILLISECOND - FROM_1601_TO_1970;
}

// Adds the system's words for its last error.
_Noreturn void fail(Text what) {
  Text cause = L"";
  DWORD flags = FORMAT_MESSAGE_ALLOCATE_BUFFER | FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS;
  FormatMessageW(flags, NULL, GetLastError(), 0, (WCHAR *)&cause, 0, NULL);
  write_utf8(GetStdHandle(STD_ERROR_HANDLE), JOIN(L"futd: could not ", what, L": ", *cause ? cause : L"\r\n"));
  ExitProcess(CANNOT_START);
}
