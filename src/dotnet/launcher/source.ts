/**
 * The Windows launcher, in C#. It may use only System.Private.CoreLib, the one library that it is given, and takes its
 * settings from its runtimeconfig.json, which the host has read anyway.
 */
export const SOURCE = String.raw`
using System;
using System.Runtime.InteropServices;

static unsafe class Launcher
{
    const uint CREATE_SUSPENDED = 0x4, CREATE_NO_WINDOW = 0x8000000, STARTF_USESTDHANDLES = 0x100, HANDLE_FLAG_INHERIT = 1;
    const uint SILENT_BREAKAWAY_OK = 0x1000, KILL_ON_JOB_CLOSE = 0x2000, CTRL_BREAK_EVENT = 1, INFINITE = 0xFFFFFFFF;
    const int STD_INPUT = -10, STD_OUTPUT = -11, STD_ERROR = -12, EXTENDED_LIMIT_INFORMATION = 9;

    static int Main(string[] args)
    {
        bool diverted = args.Length > 0 && AppContext.GetData("futd.verb." + args[0]) != null;
        string command = (string)AppContext.GetData(diverted ? "futd.program" : "futd.dotnet");

        // Merely ignoring Ctrl-C would be inherited by the child.
        SetConsoleCtrlHandler(&OnConsoleEvent, 1);

        StartupInfo startup;
        GetStartupInfoW(&startup);
        startup.Flags |= STARTF_USESTDHANDLES;
        startup.Input = Inheritable(STD_INPUT);
        startup.Output = Inheritable(STD_OUTPUT);
        startup.Error = Inheritable(STD_ERROR);
        // The child of a process without a console would open a window. Detached, it would lose what its own children print.
        uint flags = CREATE_SUSPENDED | (GetConsoleCP() == 0 ? CREATE_NO_WINDOW : 0);

        ProcessInformation child;
        fixed (char* line = command + RawArguments())
            if (CreateProcessW(null, line, 0, 0, 1, flags, 0, null, &startup, &child) == 0)
                return Fail(command, Marshal.GetLastPInvokeError());

        // The child dies with this process. What it starts stays out of the job, so build servers live on.
        nint job = CreateJobObjectW(0, null);
        JobLimits limits = default;
        limits.Basic.Flags = KILL_ON_JOB_CLOSE | SILENT_BREAKAWAY_OK;
        if (SetInformationJobObject(job, EXTENDED_LIMIT_INFORMATION, &limits, sizeof(JobLimits)) != 0)
            AssignProcessToJobObject(job, child.Process);
        ResumeThread(child.Thread);

        WaitForSingleObject(child.Process, INFINITE);
        int status = 1;
        GetExitCodeProcess(child.Process, &status);
        return status;
    }

    // All that follows the program's name, in which a backslash escapes nothing.
    static string RawArguments()
    {
        char* next = GetCommandLineW();
        for (bool quoted = false; *next != 0 && (quoted || (*next != ' ' && *next != '\t')); next++)
            if (*next == '"') quoted = !quoted;
        return new string(next);
    }

    static nint Inheritable(int stream)
    {
        nint handle = GetStdHandle(stream);
        SetHandleInformation(handle, HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT);
        return handle;
    }

    // The child gets each event too. When the console closes, returning would end both before the child has tidied up.
    [UnmanagedCallersOnly]
    static int OnConsoleEvent(uint kind)
    {
        if (kind > CTRL_BREAK_EVENT) Sleep(INFINITE);
        return 1;
    }

    static int Fail(string command, int error)
    {
        string message = "futd: could not start " + command + ": " + Marshal.GetPInvokeErrorMessage(error).Trim();
        byte[] bytes = System.Text.Encoding.UTF8.GetBytes(message + "\r\n");
        int written;
        fixed (byte* start = bytes) WriteFile(GetStdHandle(STD_ERROR), start, bytes.Length, &written, 0);
        return 127;
    }

    struct StartupInfo
    {
        public uint Size;
        public nint Reserved, Desktop, Title;
        public uint X, Y, Width, Height, Columns, Rows, Fill, Flags;
        public ushort Show, DescriptorsSize;
        public nint Descriptors, Input, Output, Error;
    }

    struct ProcessInformation { public nint Process, Thread; public uint ProcessId, ThreadId; }

    struct BasicLimits
    {
        public long ProcessTime, JobTime;
        public uint Flags;
        public nint MinimumWorkingSet, MaximumWorkingSet;
        public uint Processes;
        public nint Affinity;
        public uint Priority, Scheduling;
    }

    struct JobLimits
    {
        public BasicLimits Basic;
        public long Reads, Writes, Others, BytesRead, BytesWritten, OtherBytes;
        public nint ProcessMemory, JobMemory, PeakProcessMemory, PeakJobMemory;
    }

    const string K = "kernel32.dll";
    [DllImport(K)] static extern char* GetCommandLineW();
    [DllImport(K)] static extern void GetStartupInfoW(StartupInfo* startup);
    [DllImport(K)] static extern nint GetStdHandle(int stream);
    [DllImport(K)] static extern int SetHandleInformation(nint handle, uint mask, uint flags);
    [DllImport(K)] static extern uint GetConsoleCP();
    [DllImport(K)] static extern int SetConsoleCtrlHandler(delegate* unmanaged<uint, int> handler, int add);
    [DllImport(K, SetLastError = true)] static extern int CreateProcessW(
        char* program, char* line, nint processSecurity, nint threadSecurity, int inherit, uint flags,
        nint environment, char* directory, StartupInfo* startup, ProcessInformation* child);
    [DllImport(K)] static extern nint CreateJobObjectW(nint security, char* name);
    [DllImport(K)] static extern int SetInformationJobObject(nint job, int kind, JobLimits* limits, int size);
    [DllImport(K)] static extern int AssignProcessToJobObject(nint job, nint process);
    [DllImport(K)] static extern uint ResumeThread(nint thread);
    [DllImport(K)] static extern uint WaitForSingleObject(nint handle, uint milliseconds);
    [DllImport(K)] static extern int GetExitCodeProcess(nint process, int* status);
    [DllImport(K)] static extern void Sleep(uint milliseconds);
    [DllImport(K)] static extern int WriteFile(nint file, byte* bytes, int count, int* written, nint overlapped);
}
`;
