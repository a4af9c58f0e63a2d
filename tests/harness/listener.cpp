#include "tests/harness/listener.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"

namespace vkreel::test {

Listener::Listener()
    : socket_(socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), "socket") {
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  if (bind(socket_.descriptor(), generic, size) != 0 ||
      listen(socket_.descriptor(), SOMAXCONN) != 0 ||
      getsockname(socket_.descriptor(), generic, &size) != 0) {
    throw system_error("cannot listen on loopback");
  }
  port_ = std::to_string(ntohs(address.sin_port));
}

size_t Listener::take_connections() const {
  size_t count = 0;
  while (close(accept(socket_.descriptor(), nullptr, nullptr)) == 0) {
    ++count;
  }
  return count;
}

}  // namespace vkreel::test
