#pragma once

#include <string>

#include "base/file.h"

namespace vkreel::test {

// A TCP port on loopback that takes connections, and answers none.
class Listener {
 public:
  Listener();

  const std::string& port() const { return port_; }
  std::string url() const { return "http://127.0.0.1:" + port_; }

  // Returns how many connections have arrived since the last call, including closed ones.
  size_t take_connections() const;

 private:
  File socket_;
  std::string port_;
};

}  // namespace vkreel::test
