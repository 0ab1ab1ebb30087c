#include "launcher.h"

// The child gets each event too. When the console closes, returning would end both before the child has tidied up.
static BOOL WINAPI on_console_event(DWORD kind) {
  if (kind > CTRL_BREAK_EVENT) Sleep(INFINITE);
  return TRUE;
}

static HANDLE inheritable(DWORD stream) {
  HANDLE handle = GetStdHandle(stream);
  SetHandleInformation(handle, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT);
  return handle;
}

// The child dies with this process. What it starts stays out of the job, so build servers live on.
static void tie_to_this_process(HANDLE child) {
  HANDLE job = CreateJobObjectW(NULL, NULL);
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION *limits = allocate(sizeof *limits);
  limits->BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK;
  if (SetInformationJobObject(job, JobObjectExtendedLimitInformation, limits, sizeof *limits))
    AssignProcessToJobObject(job, child);
}

// Runs the command with this process's arguments, just as they were written, and gives its exit status.
DWORD run_child(Text command) {
  // Merely ignoring Ctrl-C would be inherited by the child.
  SetConsoleCtrlHandler(on_console_event, TRUE);

  STARTUPINFOW *startup = allocate(sizeof *startup);
  GetStartupInfoW(startup);
  startup->dwFlags |= STARTF_USESTDHANDLES;
  startup->hStdInput = inheritable(STD_INPUT_HANDLE);
  startup->hStdOutput = inheritable(STD_OUTPUT_HANDLE);
  startup->hStdError = inheritable(STD_ERROR_HANDLE);
  // The child of a process without a console would open a window. Detached, it would lose what its own children print.
  DWORD flags = CREATE_SUSPENDED | (GetConsoleCP() == 0 ? CREATE_NO_WINDOW : 0);

  PROCESS_INFORMATION child;
  WCHAR *line = (WCHAR *)JOIN(command, raw_arguments());
  if (!CreateProcessW(NULL, line, NULL, NULL, TRUE, flags, NULL, NULL, startup, &child)) fail(JOIN(L"start ", command));
  tie_to_this_process(child.hProcess);
  ResumeThread(child.hThread);

  WaitForSingleObject(child.hProcess, INFINITE);
  DWORD status = 1;
  GetExitCodeProcess(child.hProcess, &status);
  return status;
}
