#include "trace_format/container/failure_notice.h"

#include <sys/socket.h>
#include <sys/un.h>

#include <cinttypes>
#include <cstdio>

namespace vkreel::trace {
namespace {

File open_notice_socket() {
  return {socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), {}};
}

// The leading zero puts the name in Linux's abstract namespace.
sockaddr_un notice_address(uint64_t launch) {
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  std::snprintf(&address.sun_path[1], sizeof address.sun_path - 1, "vkreel-%" PRIu64, launch);
  return address;
}

}  // namespace

void send_failure_notice(uint64_t launch) noexcept {
  if (launch != 0) {
    const sockaddr_un address = notice_address(launch);
    sendto(open_notice_socket().descriptor(), "!", 1, MSG_NOSIGNAL,
           reinterpret_cast<const sockaddr*>(&address), sizeof address);
  }
}

FailureNotices::FailureNotices(uint64_t launch) : socket_(open_notice_socket()) {
  const sockaddr_un address = notice_address(launch);
  if (bind(socket_.descriptor(), reinterpret_cast<const sockaddr*>(&address), sizeof address) !=
      0) {
    socket_.close();  // Without sockets, only the traces can reveal a failure.
  }
}

bool FailureNotices::any() const {
  char notice = 0;
  return recv(socket_.descriptor(), &notice, 1, MSG_PEEK) > 0;
}

}  // namespace vkreel::trace
