// A finding as rows of numbered events, shown at the top of the timeline. It is made from the steps
// of the explanation that `check` prints, so a new kind of finding needs no new code here.
#pragma once

#include "ui/timeline/core/document.h"

namespace vkreel::timeline {

struct FindingDiagram {
  struct Event {
    int number;  // From 1, in the order of the calls.
    CallIndex call;
    QString what;             // "destroyed"
    QString command;          // "vkDestroyImage"
    QString source_location;  // "unload_level (game.cpp:12)", if it is known.
    QString line;             // "game.cpp:12", if it is known.
    bool is_fault;
  };

  struct Row {
    enum class Kind : uint8_t { Object, Type, Queue, Thread };

    Kind kind;
    uint32_t id;   // Of the object, type, queue or thread. An acquire has no queue.
    QString role;  // Why the row is here, if no event says so: "held by".
    std::vector<uint32_t> submissions = {};
    std::vector<Event> events = {};
  };

  // The time during which the program is at fault.
  struct Overlap {
    TimeRange range;
    QString text;
  };

  FindingDiagram(Document& document, size_t finding);

  // 0 if the call is not one of the events.
  int number_of(uint64_t call) const;

  lifetime::Severity severity;
  CallIndex fault;
  std::vector<Row> rows;
  std::optional<Overlap> overlap;
  TimeRange view;  // Shows the fault and its cause, and the other events that are near enough.
};

}  // namespace vkreel::timeline
