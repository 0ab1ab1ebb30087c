/*
 * git.exe for Wine. It sends its folder, arguments and input to git-relay.ts, on loopback, where Linux's git runs.
 * Each part, in both directions, is a 32-bit length and that many bytes. Texts are UTF-16.
 */
#include <winsock2.h>
#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <stdlib.h>
#include <wchar.h>

#define BROKEN 128

static SOCKET relay;

static void send_part(const void *bytes, int length) {
  if (send(relay, (const char *)&length, 4, 0) != 4 || send(relay, bytes, length, 0) != length) exit(BROKEN);
}

static void send_text(const wchar_t *text) { send_part(text, 2 * wcslen(text)); }

static int receive_number(void) {
  int number;
  if (recv(relay, (char *)&number, 4, MSG_WAITALL) != 4) exit(BROKEN);
  return number;
}

static void print_part(FILE *stream) {
  char buffer[65536];
  _setmode(_fileno(stream), _O_BINARY);
  for (int left = receive_number(), read; left > 0; left -= read) {
    read = recv(relay, buffer, left < (int)sizeof buffer ? left : (int)sizeof buffer, 0);
    if (read <= 0) exit(BROKEN);
    fwrite(buffer, 1, read, stream);
  }
}

int wmain(int count, wchar_t **arguments) {
  WSADATA unused;
  const char *port = getenv("RELAY_PORT_OF_GIT");
  if (!port || WSAStartup(MAKEWORD(2, 2), &unused)) return BROKEN;
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(atoi(port))};
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  relay = socket(AF_INET, SOCK_STREAM, 0);
  if (connect(relay, (struct sockaddr *)&address, sizeof address)) return BROKEN;

  char *input = NULL;
  int length = 0;
  send_text(_wgetcwd(NULL, 0));
  for (int index = 1; index < count; index++) {
    send_text(arguments[index]);
    if (wcscmp(arguments[index], L"--stdin")) continue;
    _setmode(_fileno(stdin), _O_BINARY);
    for (int read = 1; read > 0; length += read) {
      input = realloc(input, length + 65536);
      read = fread(input + length, 1, 65536, stdin);
    }
  }
  send_part(input ? input : "", length);
  shutdown(relay, SD_SEND);

  print_part(stdout);
  print_part(stderr);
  return receive_number();
}
