#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>
#include <system_error>

namespace vkreel {

// A fault in the input or the surroundings, with a message that is fit for the user.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The fault is in what the user asked for.
class UsageError : public Error {
 public:
  using Error::Error;
};

// Turns an Error into a UsageError, so that a bad output file is not blamed on a replay around it.
void as_usage_error(auto work) {
  try {
    work();
  } catch (const Error& error) {
    throw UsageError(error.what());
  }
}

inline Error system_error(const std::string& what, int code = errno) {
  return Error{what + ": " + std::generic_category().message(code)};
}

}  // namespace vkreel
