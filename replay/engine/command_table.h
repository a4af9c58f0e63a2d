// The handlers of each command, on one device. handlers.cpp fills it.
//
// A call goes through its command's rows in the order in which they were added, until one takes
// the driver's place. If none does, the driver gets the call. Then the `after` rows run.
#pragma once

#include <array>
#include <concepts>
#include <functional>
#include <vector>

#include "trace_format/api/description.h"

namespace vkreel::replay {

struct ReplayCall;

// A function of a call, or a method: see `method`. Only `maybe_instead` looks at its result.
class Handler {
 public:
  template <typename Result>
  Handler(Result (*function)(const ReplayCall&))
      : Handler(reinterpret_cast<void*>(function), [](void* target, const ReplayCall& call) {
          return reinterpret_cast<decltype(function)>(target)(call);
        }) {}

  template <typename Thunk>
  Handler(void* target, Thunk /*stateless*/)
      : target_(target), run_([](void* own, const ReplayCall& call) {
          if constexpr (std::is_void_v<decltype(Thunk()(own, call))>) {
            Thunk()(own, call);
            return false;
          } else {
            return Thunk()(own, call);
          }
        }) {}

  bool operator()(const ReplayCall& call) const { return run_(target_, call); }

 private:
  void* target_;
  bool (*run_)(void*, const ReplayCall&);
};

// For a method, or a function that takes the object first. The object must outlast the table's use.
template <auto Method, typename Object>
Handler method(Object& object) {
  return {&object, [](void* target, const ReplayCall& call) {
            return std::invoke(Method, *static_cast<Object*>(target), call);
          }};
}

// A list of commands by their core names, or those that pass a test under any of their names.
class Commands {
 public:
  Commands(std::initializer_list<api::Command> list) : list_(list) {}

  template <std::predicate<api::Command> Test>
  Commands(Test test) {
    std::array<bool, api::kCommandCount> is_listed{};
    for (size_t i = 0; i < api::kCommandCount; ++i) {
      const api::Command core = api::commands[i].canonical;
      if (bool& listed = is_listed[static_cast<size_t>(core)];
          !listed && test(static_cast<api::Command>(i))) {
        listed = true;
        list_.push_back(core);
      }
    }
  }

  auto begin() const { return list_.begin(); }
  auto end() const { return list_.end(); }

 private:
  std::vector<api::Command> list_;
};

// Whether the fast path can decode the command.
bool is_flat(api::Command command);

// Whether a field of the command's arguments passes the test, at any depth. Chains are not
// followed.
bool has_field(api::Command command, const std::function<bool(const api::Field&)>& test);

class CommandTable {
 public:
  // Edits the arguments or takes notes, and lets the call go on.
  void before(const Commands& commands, Handler handler);

  // Takes the driver's place. The handler may make the call itself.
  void instead(const Commands& commands, Handler handler);

  // Takes the driver's place for the calls for which it returns true.
  void maybe_instead(const Commands& commands, Handler handler);

  // Runs once the driver, or a handler in its place, has had the call.
  void after(const Commands& commands, Handler handler);

  // Like `before`, but keeps no command off the fast path, which must itself give up on each call
  // that needs the handler.
  void before_slow_path(const Commands& commands, Handler handler);

  bool allows_fast_path(api::Command command) const { return !rows_of(command).bar_fast_path; }

  void run(const ReplayCall& call) const;

 private:
  enum class Role : uint8_t { Before, Instead, MaybeInstead, After };
  struct Row {
    Role role;
    Handler handler;
  };
  struct Rows {
    std::vector<Row> list;
    bool bar_fast_path = false;
  };

  void add(const Commands& commands, Row row, bool bars_fast_path = true);
  const Rows& rows_of(api::Command command) const {
    return rows_[static_cast<size_t>(api::describe(command).canonical)];
  }

  std::vector<Rows> rows_ = std::vector<Rows>(api::kCommandCount);
};

}  // namespace vkreel::replay
