// The counterpart of `addToJournal` in src/commands/wrap/journal.ts, for a call that dotnet did all of. A test holds
// the two to the same result. If the job has ended or its folder has gone, nothing is written.
#include "launcher.h"

// A report is indented by two spaces, so these are its own fields and no project's. Its calls come last.
#define SUCCESS L"\n  \"success\": "
#define MILLISECONDS L"\n  \"milliseconds\": "
#define END_OF_CALLS L"]\n}"

static Text filled(Text form, const Call *call) {
  form = replace(form, L"\"<startedAt>\"", decimal(call->started_at));
  form = replace(form, L"\"<milliseconds>\"", decimal(call->milliseconds));
  form = replace(form, L"\"<success>\"", call->success ? L"true" : L"false");
  return replace(replace(form, L"<command>", call->verb), L"<passedOn>", call->why);
}

static Text with_time_added(Text report, ULONGLONG milliseconds) {
  Text field = find(report, MILLISECONDS);
  if (!*field) return report;
  Text rest = field + length_of(MILLISECONDS);
  ULONGLONG earlier = read_decimal(&rest);
  return JOIN(slice(report, field), MILLISECONDS, decimal(earlier + milliseconds), rest);
}

static Text with_call(Text report, Text form, const Call *call) {
  Text end = find(report, END_OF_CALLS), last = end;
  if (!*end) return report;
  while (last > report && last[-1] <= L' ') last--;
  Text separator = last > report && last[-1] == L'}' ? L"," : L"";
  report = JOIN(slice(report, last), separator, filled(form, call), L"\n  ", end);
  if (!call->success) report = replace(report, SUCCESS L"true", SUCCESS L"false");
  return with_time_added(report, call->milliseconds);
}

void add_to_journal(const Header *header, const Call *call) {
  CreateDirectoryW(header->journal, NULL);
  lock_until_exit(JOIN(header->journal, L"\\launchers.lock"));
  // Read first: once the journal has this call, another call may put it in the report.
  Text report = *header->report ? read_utf8(header->report) : NULL;
  Text name = JOIN(decimal(call->started_at), L"-", decimal(GetCurrentProcessId()), L".json");
  write_atomically(JOIN(header->journal, L"\\", name), filled(header->entry, call));
  if (report) write_atomically(header->report, with_call(report, header->call, call));
}
