// A definition of "pending" that is slow but obviously right. It forgets nothing, copies every
// object that a submit reaches, and recomputes each answer from the start.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <vector>

namespace vkreel::test {

class ReferenceModel {
 public:
  using Id = const void*;
  using Batches = std::set<size_t>;

  enum class Verdict : uint8_t { Fine, Warning, Error };

  struct Operation {
    Id semaphore;
    uint64_t value;
    bool is_narrow = false;
  };

  // An object that a batch uses, and the set if the use is through a bindless descriptor.
  struct Use {
    Id object;
    Id bindless_set = nullptr;
    bool descriptor_is_gone = false;
  };

  struct Batch {
    Id queue;
    std::vector<Operation> timeline_waits;
    std::vector<Operation> timeline_signals;
    std::vector<std::pair<size_t, bool>> after;  // Signalling batch, and if its stages are narrow.
    std::vector<Use> uses;
  };

  // What a wait is for: a batch, or a value of a timeline.
  struct Goal {
    std::optional<size_t> batch;
    Operation value{};
  };

  // The batches that have finished if the goal is reached. Empty if no submit so far can reach it.
  std::optional<Batches> implied(const Goal& goal, bool trusts_narrow) const {
    Batches done;
    if (goal.batch) {
      done.insert(*goal.batch);
    } else if (!add_signals(goal.value, trusts_narrow, done)) {
      return std::nullopt;
    }
    for (Batches before; before != done;) {
      before = done;
      for (const size_t index : before) {
        for (size_t earlier = 0; earlier < index; ++earlier) {
          if (batches[earlier].queue == batches[index].queue) {
            done.insert(earlier);
          }
        }
        for (const auto& [source, is_narrow] : batches[index].after) {
          if (trusts_narrow || !is_narrow) {
            done.insert(source);
          }
        }
        for (const Operation& wait : batches[index].timeline_waits) {
          if (!add_signals(wait, trusts_narrow, done)) {
            return std::nullopt;
          }
        }
      }
    }
    return done;
  }

  // A wait has returned because one of the goals was reached.
  void learn(const std::vector<Goal>& any_of) {
    for (const bool trusts_narrow : {false, true}) {
      Batches common = implied(any_of.at(0), trusts_narrow).value_or(Batches());
      for (const Goal& goal : any_of) {
        const Batches done = implied(goal, trusts_narrow).value_or(Batches());
        std::erase_if(common, [&](size_t index) { return !done.contains(index); });
      }
      (trusts_narrow ? leniently_finished : finished).merge(common);
    }
  }

  Verdict verdict_on(Id object) const {
    Verdict worst = Verdict::Fine;
    for (size_t index = 0; index < batches.size(); ++index) {
      for (const Use& use : batches[index].uses) {
        if (use.object == object && !finished.contains(index)) {
          const bool is_only_possible =
              use.bindless_set != nullptr || leniently_finished.contains(index);
          worst = std::max(worst, is_only_possible ? Verdict::Warning : Verdict::Error);
        }
      }
    }
    return worst;
  }

  std::vector<Batch> batches;
  std::map<Id, std::set<uint64_t>> host_signals;
  Batches finished;
  Batches leniently_finished;  // Also trusts signals with a narrow stage mask.

 private:
  // The wait ends with the lowest value that satisfies it, and values only grow.
  bool add_signals(const Operation& wait, bool trusts_narrow, Batches& done) const {
    std::set<uint64_t> values = host_signals.contains(wait.semaphore)
                                    ? host_signals.at(wait.semaphore)
                                    : std::set<uint64_t>();
    for (const Batch& batch : batches) {
      for (const Operation& signal : batch.timeline_signals) {
        if (signal.semaphore == wait.semaphore) {
          values.insert(signal.value);
        }
      }
    }
    const auto reached = values.lower_bound(wait.value);
    for (size_t index = 0; reached != values.end() && index < batches.size(); ++index) {
      for (const Operation& signal : batches[index].timeline_signals) {
        if (signal.semaphore == wait.semaphore && signal.value <= *reached &&
            (trusts_narrow || !signal.is_narrow)) {
          done.insert(index);
        }
      }
    }
    return reached != values.end();
  }
};

}  // namespace vkreel::test
