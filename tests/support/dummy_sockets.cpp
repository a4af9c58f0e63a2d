// Preloaded under without_network.py, for a program that does not start without a UDP port. It gets
// a Unix socket that leads nowhere.
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace {

bool is_internet(int family) { return family == AF_INET || family == AF_INET6; }

}  // namespace

extern "C" [[gnu::visibility("default")]] int socket(int family, int type, int protocol) noexcept {
  return static_cast<int>(is_internet(family) ? syscall(SYS_socket, AF_UNIX, type, 0)
                                              : syscall(SYS_socket, family, type, protocol));
}

extern "C" [[gnu::visibility("default")]] int bind(int descriptor, const sockaddr* address,
                                                   socklen_t size) noexcept {
  return is_internet(address->sa_family)
             ? 0
             : static_cast<int>(syscall(SYS_bind, descriptor, address, size));
}
