#include "ui/timeline/core/finding_diagram.h"

#include "replay/lifetime/model/queue_progress.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

using lifetime::Finding;
using lifetime::FindingKind;
using Row = FindingDiagram::Row;

class DiagramBuilder {
 public:
  DiagramBuilder(Document& document, size_t finding, FindingDiagram& diagram)
      : document_(document),
        index_(finding),
        finding_(document.history.findings[finding]),
        work_(finding_.pending ? document.history.find(*finding_.pending->uses[0].submit)
                               : nullptr),
        diagram_(diagram) {}

  void build() {
    if (document_.history.find(finding_.object.id) != nullptr) {
      row(Row::Kind::Object, finding_.object.id);
    }
    for (const lifetime::Explanation::Step& step : document_.explain(index_).steps) {
      add(step);
    }
    for (const auto& [id, role] :
         {std::pair(finding_.owner, "belongs to"), {finding_.given_owner, "but is used with"}}) {
      if (document_.history.find(id) != nullptr) {
        row(Row::Kind::Object, id).role = role;
      }
    }
    if (finding_.pending) {
      add_submissions(*finding_.pending);
    }
    if (finding_.kind == FindingKind::Leak && finding_.count > 1 &&
        document_.history.find(finding_.object.id) != nullptr) {
      row(Row::Kind::Type, static_cast<uint32_t>(finding_.object.type));
    }
    thread_row(finding_.at.call);

    number_events();
    diagram_.overlap = overlap();
    diagram_.view = view();
  }

 private:
  Row& row(Row::Kind kind, uint32_t id) {
    const auto found = std::ranges::find_if(
        diagram_.rows, [&](const Row& each) { return each.kind == kind && each.id == id; });
    return found != diagram_.rows.end()
               ? *found
               : *diagram_.rows.insert(
                     std::ranges::upper_bound(diagram_.rows, kind, {}, &Row::kind),
                     Row{kind, id, {}});
  }

  Row& thread_row(CallNumber call) {
    const trace::Call* found = document_.calls.find(call);
    return row(Row::Kind::Thread, found != nullptr ? found->thread : 0);
  }

  const lifetime::Submit* submit_at(CallNumber call) const {
    for (size_t i = 0; finding_.pending && i < finding_.pending->uses.size(); ++i) {
      if (const auto& submit = finding_.pending->uses[i].submit; submit->site.call == call) {
        return submit.get();
      }
    }
    return nullptr;
  }

  Row& row_for(const lifetime::Explanation::Step& step) {
    const CallNumber call = step.site.call;
    if (const lifetime::Submit* submit = submit_at(call)) {
      return row(Row::Kind::Queue, submit->queue);
    }

    const lifetime::UsePath& trail =
        finding_.pending ? finding_.pending->uses[0].path : finding_.path;
    const bool is_own = call == finding_.created.call || call == finding_.destroyed.call ||
                        (call == finding_.at.call && (finding_.pending || ends_object()));
    const ObjectId object = step.object != 0           ? step.object
                            : is_own                   ? finding_.object.id
                            : call == trail.drawn.call ? trail.command_buffer
                                                       : 0;
    return document_.history.find(object) != nullptr ? row(Row::Kind::Object, object)
                                                     : thread_row(call);
  }

  bool ends_object() const {
    return api::describe(finding_.at.command).destroys() &&
           finding_.kind != FindingKind::ConcurrentDestroy;
  }

  void add(const lifetime::Explanation::Step& step) {
    if (finding_.pending && step.site.exists() &&
        step.site.call == finding_.pending->last_wait.wait.call) {
      // A wait from before the object was created explains nothing.
      if (step.site.call > finding_.created.call) {
        add_event(thread_row(step.site.call), "waited, but only for earlier work", step.site);
      }
    } else if (step.site.exists()) {
      const bool is_leak = finding_.kind == FindingKind::Leak && step.site.call == finding_.at.call;
      add_event(row_for(step), is_leak ? QString("left behind by") : display_text(step.label),
                step.site);
    } else if (document_.history.find(step.object) != nullptr) {
      row(Row::Kind::Object, step.object).role = display_text(step.label);
    }
  }

  void add_event(Row& to, QString what, const lifetime::CallSite& site) {
    const auto& stack = document_.symbols.stack(site.stack);
    to.events.push_back(
        {0, static_cast<CallIndex>(site.call), std::move(what), api::describe(site.command).name,
         stack.empty() ? QString() : display_text(stack[0].text()),
         stack.empty() || stack[0].file.empty()
             ? QString()
             : display_text(std::filesystem::path(stack[0].file).filename().string()) + ':' +
                   QString::number(stack[0].line),
         site.call == finding_.at.call});
  }

  void add_submissions(const lifetime::PendingWork& pending) {
    const history::History& history = document_.history;
    for (const lifetime::PendingUse& use : pending.uses) {
      if (const history::Submission* work = history.find(*use.submit)) {
        row(Row::Kind::Queue, work->queue)
            .submissions.push_back(static_cast<uint32_t>(work - history.submissions.data()));
      }
    }
    if (const trace::Call* wait = work_ != nullptr && work_->finished != kNever
                                      ? document_.calls.find(work_->finished)
                                      : nullptr) {
      add_event(row(Row::Kind::Queue, work_->queue), "known to be finished",
                lifetime::site_of(*wait));
    }
  }

  void number_events() {
    std::vector<FindingDiagram::Event*> all;
    for (Row& each : diagram_.rows) {
      std::ranges::sort(each.events, {}, &FindingDiagram::Event::call);
      for (FindingDiagram::Event& event : each.events) {
        all.push_back(&event);
      }
    }
    std::ranges::sort(all, {}, &FindingDiagram::Event::call);
    for (size_t i = 0; i < all.size(); ++i) {
      all[i]->number = static_cast<int>(i + 1);
    }
  }

  TimeRange range_of(const lifetime::CallSite& site) const {
    return document_.range_of({ItemKind::Call, site.call});
  }

  std::optional<FindingDiagram::Overlap> overlap() const {
    const double at = document_.time_of(finding_.at.call);
    if (work_ != nullptr) {
      const TimeRange range{
          at, work_->finished != kNever ? document_.time_of(work_->finished) : kOpenEnd};
      const QString verb = finding_.kind == FindingKind::ResetWhilePending ? "reset" : "gone";
      return {{range, work_->finished != kNever
                          ? verb + ", but pending for " + duration_text(range.length()) + " more"
                          : verb + ", but pending to the end"}};
    }
    if (finding_.other_call.exists()) {
      const TimeRange own = range_of(finding_.at);
      const TimeRange other = range_of(finding_.other_call);
      const TimeRange both{std::max(own.begin, other.begin), std::min(own.end, other.end)};
      return {{both, "both calls run at once for " + duration_text(std::max(both.length(), 0.0))}};
    }
    if (finding_.destroyed.exists()) {
      const TimeRange range{document_.time_of(finding_.destroyed.call), at};
      return {{range, "gone for " + duration_text(range.length()) + " by then"}};
    }
    if (finding_.kind == FindingKind::Leak) {
      return {{{at, kOpenEnd}, "outlives its owner"}};
    }
    return std::nullopt;
  }

  // A creation may lie minutes before a fault that takes microseconds. So the view starts with the
  // fault and its cause, and includes other events only if those two can still be told apart.
  TimeRange view() const {
    const lifetime::CallSite& cause = finding_.pending ? finding_.pending->uses[0].submit->site
                                      : finding_.other_call.exists() ? finding_.other_call
                                      : finding_.destroyed.exists()  ? finding_.destroyed
                                      : finding_.created.exists()    ? finding_.created
                                                                     : finding_.at;
    TimeRange core{std::min(range_of(cause).begin, range_of(finding_.at).begin),
                   std::max(range_of(cause).end, range_of(finding_.at).end)};
    core.end = std::max(core.end, core.begin + 1000);
    constexpr double kFarthest = 3;
    const TimeRange reach = core.widened(kFarthest);
    TimeRange all = core;
    for (const Row& each : diagram_.rows) {
      for (const FindingDiagram::Event& event : each.events) {
        if (const double time = document_.time_of(event.call);
            time >= reach.begin && time <= reach.end) {
          all = {std::min(all.begin, time), std::max(all.end, time)};
        }
      }
    }
    if (diagram_.overlap && diagram_.overlap->range.end > all.end) {
      all.end += work_ != nullptr ? 0.6 * all.length() : 0;
    }
    // The fault's captions need room to its right.
    const double begin = std::max(all.begin - 0.15 * all.length(), -0.03 * all.length());
    const double roomy = std::min(begin + (core.end - begin) / 0.64,
                                  document_.range_of({}).end + 0.25 * all.length());
    return {begin, std::max(all.end + 0.1 * all.length(), roomy)};
  }

  static constexpr double kOpenEnd = std::numeric_limits<double>::infinity();

  Document& document_;
  const size_t index_;
  const Finding& finding_;
  const history::Submission* const work_;  // The pending work that the finding is about.
  FindingDiagram& diagram_;
};

}  // namespace

FindingDiagram::FindingDiagram(Document& document, size_t finding)
    : severity(document.history.findings[finding].severity),
      fault(document.first_call_of({ItemKind::Finding, finding})) {
  DiagramBuilder(document, finding, *this).build();
}

int FindingDiagram::number_of(uint64_t call) const {
  for (const Row& row : rows) {
    if (const auto found = std::ranges::find(row.events, call, &Event::call);
        found != row.events.end()) {
      return found->number;
    }
  }
  return 0;
}

}  // namespace vkreel::timeline
