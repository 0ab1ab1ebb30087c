#include "launcher.h"

static BOOL is_among(Text word, const Text *list) {
  while (*list && !equal(word, *list)) list++;
  return *list != NULL;
}

static DWORD launch(void) {
  const Settings settings = read_settings();
  const Header *header = settings.header;
  const Text *words = split_arguments(raw_arguments());
  Text verb = words[0];
  if (!verb || !is_among(verb, settings.verbs)) return run_child(header->dotnet_command);

  Verdict verdict = judge(&settings, verb, words + 1);
  if (!verdict.is_left_to_dotnet) return run_child(header->program_command);

  ULONGLONG started_at = milliseconds_since_1970(), ticks = GetTickCount64();
  unwrap_environment(&settings);
  DWORD status = run_child(header->dotnet_command);
  if (verdict.why)
    add_to_journal(header, &(Call){verb, verdict.why, started_at, GetTickCount64() - ticks, status == 0});
  return status;
}

void start(void) { ExitProcess(launch()); }
