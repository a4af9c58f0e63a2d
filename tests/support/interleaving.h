// Simulates every interleaving of two threads on one: the processor's trap flag stops a function
// after each of its instructions, and the signal's handler does what the other thread would. For
// x86-64.
#pragma once

#include <ucontext.h>

#include <csignal>
#include <functional>

namespace vkreel::test {

// Runs `work`, and calls `between` after each instruction until that returns false. `between` must
// not wait for `work`, nor allocate unless `work` never does.
inline void step_through(const std::function<void()>& work, const std::function<bool()>& between) {
  static const std::function<bool()>* volatile current = nullptr;
  struct sigaction action{};
  action.sa_flags = SA_SIGINFO;
  action.sa_sigaction = [](int /*signal*/, siginfo_t* info, void* context) {
    constexpr greg_t kTrapFlag = 0x100;
    greg_t& flags = static_cast<ucontext_t*>(context)->uc_mcontext.gregs[REG_EFL];
    const bool goes_on = info->si_code == SI_TKILL || (current != nullptr && (*current)());
    flags = goes_on ? flags | kTrapFlag : flags & ~kTrapFlag;
  };
  struct sigaction previous{};
  sigaction(SIGTRAP, &action, &previous);
  current = &between;
  std::raise(SIGTRAP);
  work();
  current = nullptr;
  sigaction(SIGTRAP, &previous, nullptr);
}

// Runs `other` after that many instructions of `work`, from 1. Returns whether `work` had so many.
inline bool interrupt_at(int instructions, const std::function<void()>& work,
                         const std::function<void()>& other) {
  step_through(work, [&] {
    if (--instructions == 0) {
      other();
    }
    return instructions > 0;
  });
  return instructions == 0;
}

}  // namespace vkreel::test
