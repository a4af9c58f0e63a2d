// The rows of the inspector, for each kind of item.
#include "base/text.h"
#include "ui/timeline/core/finding_diagram.h"
#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/panels/call_properties.h"

namespace vkreel::timeline {
namespace {

// Shorter lists start open.
constexpr size_t kShortList = 6;

Property finding_link(const lifetime::Finding& finding, size_t index) {
  return {"finding " + number_text(index + 1),
          QString(name_of(finding.severity)) + ", " + name_of(finding.kind),
          {ItemKind::Finding, index}};
}

class Inspector {
 public:
  explicit Inspector(Document& document) : document_(document), history_(document.history) {}

  Property::List inspect(ItemRef target) && {
    switch (target.kind) {
      case ItemKind::None: add_trace(); break;
      case ItemKind::Finding: add_finding(target.number); break;
      case ItemKind::Object:
        add_object(*history_.find(static_cast<ObjectId>(target.number)));
        break;
      case ItemKind::Submission: add_submission(history_.submissions[target.number]); break;
      case ItemKind::Call: add_call(target.number); break;
      case ItemKind::Frame: add_frame(target.number); break;
    }
    if (target && target.kind != ItemKind::Finding) {
      const TimeRange range = document_.range_of(target);
      const QString length =
          range.length() > 0 ? ", for " + duration_text(range.length()) : QString();
      properties_.insert(properties_.begin() + 1, {range.length() > 0 ? "from" : "at about",
                                                   time_text(range.begin) + length});
    }
    return std::move(properties_);
  }

 private:
  void add(Property property) { properties_.push_back(std::move(property)); }

  void add_list(const QString& label, size_t count, std::function<Property(size_t)> property_at) {
    if (count > 0) {
      add({.label = label,
           .value = number_text(count),
           .children = [count, at = std::move(property_at)] { return list_of(count, at); },
           .is_open = count <= kShortList});
    }
  }

  void add_objects(const QString& label, std::vector<ObjectId> ids) {
    const auto shared = std::make_shared<const std::vector<ObjectId>>(std::move(ids));
    add_list(label, shared->size(), [&document = document_, shared](size_t i) {
      return object_link({}, document, (*shared)[i]);
    });
  }

  void add_call_with_stack(const QString& label, uint64_t number) {
    const trace::Call* call = document_.calls.find(number);
    const StackId stack = call != nullptr ? call->stack : 0;
    add(with_stack(call_link(label, document_, number), document_, stack));
    properties_.back().is_open = true;
  }

  void add_arguments(const QString& label, uint64_t call) {
    add({.label = label,
         .children = [&document = document_, call] { return argument_properties(document, call); },
         .is_open = true});
  }

  template <typename Test>
  void add_findings_where(Test test) {
    std::set<uint32_t> found;
    for (const history::FindingOccurrence& fault : history_.occurrences) {
      if (test(fault)) {
        found.insert(fault.finding);
      }
    }
    add_list("findings", found.size(),
             [&findings = history_.findings, all = std::vector(found.begin(), found.end())](
                 size_t i) { return finding_link(findings[all[i]], all[i]); });
  }

  void add_trace() {
    const trace::Trace& trace = document_.trace;
    add({"trace", display_text(document_.source.path.filename().string()) + ", " +
                      display_text(size_text(trace.file().size()))});
    if (trace.header() != nullptr) {
      add({"program", display_text(trace::view(trace.header()->program()))});
    }
    std::set<std::string> gpus;
    for (const auto& [id, enabled] : trace.facts().enabled) {
      if (const auto* gpu =
              trace::find(trace.facts().physical_devices, enabled->physical_device())) {
        gpus.insert(trace::unpack<VkPhysicalDeviceProperties>(gpu->properties()).deviceName);
      }
    }
    for (const std::string& gpu : gpus) {
      add({"GPU", display_text(gpu)});
    }
    add({"duration", duration_text(document_.range_of({}).length())});
    add({"frames", number_text(history_.clock.frame_ends().size())});
    add({"calls", number_text(history_.clock.calls())});
    add({"objects", number_text(history_.objects.size())});
    add({"Click a bar, a call or a finding to inspect it."});
  }

  void add_finding(size_t index) {
    const lifetime::Finding& finding = history_.findings[index];
    const FindingDiagram diagram(document_, index);
    add(finding_link(finding, index));
    if (!finding.vuid.empty()) {
      add({{}, display_text(finding.vuid)});
    }
    if (history_.find(finding.object.id) != nullptr) {
      add(object_link("object", document_, finding.object.id));
    }
    const std::vector<lifetime::Explanation::Step> steps = document_.explain(index).steps;
    // Steps are sorted by call, as in the diagram. A step that is not a call stays after the step
    // before it.
    std::vector<std::pair<CallNumber, size_t>> order;
    for (size_t i = 0; i < steps.size(); ++i) {
      order.emplace_back(steps[i].site.exists() || i == 0 ? steps[i].site.call : order.back().first,
                         i);
    }
    std::ranges::sort(order);
    for (const auto& [call, i] : order) {
      const auto& [label, text, site, object] = steps[i];
      const int number = site.exists() ? diagram.number_of(site.call) : 0;
      Property step{
          (number != 0 ? QString::number(number) + "  " : QString()) + display_text(label),
          display_text(text)};
      step.target = site.exists() ? ItemRef{ItemKind::Call, site.call}
                                  : object_link({}, document_, object).target;
      step.is_open =
          site.call ==
          (finding.kind == lifetime::FindingKind::Leak ? finding.created : finding.at).call;
      add(with_stack(std::move(step), document_, site.stack));
    }
    if (const history::Submission* work =
            finding.pending ? history_.find(*finding.pending->uses[0].submit) : nullptr;
        work != nullptr && work->finished != kNever) {
      add(call_link(
          QString::number(diagram.number_of(work->finished)) + "  known to be finished by",
          document_, work->finished));
    }
    if (finding.count > 1) {
      add_repeats(index);
    }
  }

  void add_repeats(size_t finding) {
    const auto repeats = std::make_shared<std::vector<history::FindingOccurrence>>();
    std::ranges::copy_if(
        history_.occurrences, std::back_inserter(*repeats),
        [&](const history::FindingOccurrence& fault) { return fault.finding == finding; });
    add_list("occurrences", repeats->size(), [&document = document_, repeats](size_t i) {
      const history::FindingOccurrence& fault = (*repeats)[i];
      return document.history.find(fault.object) != nullptr
                 ? object_link("call " + number_text(fault.call), document, fault.object)
                 : call_link({}, document, fault.call);
    });
  }

  void add_object(const history::ObjectLifetime& life) {
    add({"object", document_.object_text(life.id)});
    add({"handle", display_text(hex(life.handle))});
    if (life.allocator != 0) {
      add(allocator_branch("allocator", document_, life.allocator));
    }
    add_findings_where(
        [&](const history::FindingOccurrence& fault) { return fault.object == life.id; });
    add_call_with_stack("created by", life.created);
    if (life.destroyed != kNever) {
      add_call_with_stack("ended by", life.destroyed);
    } else {
      add({"ended", life.is_leaked ? "never: it is leaked" : "not in this trace"});
    }
    std::vector<ObjectId> parents;
    // A parent is older than its child. That is checked, since a damaged trace could have a cycle.
    for (const history::ObjectLifetime *child = &life, *parent = history_.find(life.parent);
         parent != nullptr && parent < child; parent = history_.find((child = parent)->parent)) {
      parents.push_back(parent->id);
    }
    add_objects("parents", std::move(parents));
    add_objects("children", history_.children_of(life.id));
    add_objects("depends on", history_.dependencies_of(life.id));
    add_objects("dependents", history_.dependents_of(life.id));
    const std::span<const CallIndex> uses = history_.uses_of(life);
    add_list("uses", uses.size(),
             [&document = document_, uses](size_t i) { return call_link({}, document, uses[i]); });
    add_arguments("create info", life.created);
  }

  void add_submission(const history::Submission& work) {
    add({"submission", document_.submission_text(work)});
    for (const auto& [label, id] :
         {std::pair("queue", work.queue), {"fence", work.fence}, {"signals", work.timeline}}) {
      if (id != 0) {
        add(object_link(label, document_, id));
      }
    }
    add_call_with_stack("submitted by", work.submitted);
    if (work.finished != kNever) {
      add_call_with_stack("known to be finished by", work.finished);
    } else {
      add({"finished", "the program never learns that"});
    }
    add_arguments("arguments", work.submitted);
  }

  void add_call(uint64_t number) {
    const trace::Call* found = document_.calls.find(number);
    if (found == nullptr) {
      add({"call " + number_text(number), "can no longer be read; the file has changed"});
      return;
    }
    const trace::Call call = *found;
    add({"call " + number_text(number), call.info().name});
    add({"frame", number_text(call.frame), {ItemKind::Frame, call.frame}});
    add({"thread", document_.thread_text(call.thread)});
    if (const QString result = document_.result_of(call); !result.isEmpty()) {
      add({"result", result});
    }
    add_findings_where(
        [&](const history::FindingOccurrence& fault) { return fault.call == number; });
    if (Property stack = with_stack({.label = "stack", .is_open = true}, document_, call.stack);
        stack.children) {
      add(std::move(stack));
    }
    add_arguments("arguments", number);
  }

  void add_frame(FrameNumber frame) {
    const auto [first, last] = history_.clock.calls_of(frame);
    add({"frame", number_text(frame)});
    add({"calls", number_text(last - first + 1)});
    add(call_link("first", document_, first));
    add(call_link("last", document_, last));
    add_findings_where([from = first, to = last](const history::FindingOccurrence& fault) {
      return fault.call >= from && fault.call <= to;
    });
  }

  Document& document_;
  const history::History& history_;
  Property::List properties_;
};

}  // namespace

Property::List inspect(Document& document, ItemRef target) {
  return Inspector(document).inspect(target);
}

}  // namespace vkreel::timeline
