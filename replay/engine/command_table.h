// The handlers of each command, on one device. handlers.cpp fills it.
//
// A call goes through its command's rows in the order in which they were added, until one takes
// the driver's place. If none does, the driver gets the call. Then the `after` rows run.
#pragma once

#include <concepts>
#include <functional>
#include <set>
#include <vector>

#include "trace_format/api/description.h"

namespace vkreel::replay {

struct ReplayCall;

// Makes a handler of a method, or of a function that takes the object first. The object must
// outlast the table's use.
template <auto Method>
auto method(auto& object) {
  return [&object](const ReplayCall& call) { return std::invoke(Method, object, call); };
}

// A list of commands by their core names, or those that pass a test under any of their names.
struct Commands : std::set<api::Command> {
  Commands(std::initializer_list<api::Command> list) : set(list) {}

  Commands(std::predicate<api::Command> auto test) {
    for (size_t i = 0; i < api::kCommandCount; ++i) {
      if (test(static_cast<api::Command>(i))) {
        insert(api::commands[i].canonical);
      }
    }
  }
};

class CommandTable {
 public:
  using Interceptor = std::function<bool(const ReplayCall&)>;
  using Observer = std::function<void(const ReplayCall&)>;

  // Edits the arguments or takes notes, and lets the call go on.
  void before(const Commands& commands, auto handler) {
    maybe_instead(commands, returning<false>(handler));
  }

  // Like `before`, but keeps no command off the fast path, which must itself give up on each call
  // that needs the handler.
  void before_slow_path(const Commands& commands, auto handler) {
    maybe_instead(commands, returning<false>(handler), false);
  }

  // Takes the driver's place. The handler may make the call itself.
  void instead(const Commands& commands, auto handler) {
    maybe_instead(commands, returning<true>(handler));
  }

  // Takes the driver's place for the calls for which it returns true.
  void maybe_instead(const Commands& commands, const Interceptor& handler,
                     bool bars_fast_path = true);

  // Runs once the driver, or a handler in its place, has had the call.
  void after(const Commands& commands, const Observer& handler);

  bool allows_fast_path(api::Command command) const {
    return !rows_[index_of(command)].bar_fast_path;
  }

  void run(const ReplayCall& call) const;

 private:
  struct Rows {
    std::vector<Interceptor> before_driver;
    std::vector<Observer> after_driver;
    bool bar_fast_path = false;
  };

  template <bool Result>
  static auto returning(auto handler) {
    return [handler](const ReplayCall& call) {
      handler(call);
      return Result;
    };
  }

  static size_t index_of(api::Command command) {
    return static_cast<size_t>(api::describe(command).canonical);
  }

  std::vector<Rows> rows_ = std::vector<Rows>(api::kCommandCount);
};

}  // namespace vkreel::replay
