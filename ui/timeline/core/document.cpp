#include "ui/timeline/core/document.h"

#include "base/text.h"
#include "ui/text/calls.h"
#include "ui/text/findings.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {

Document::Document(TraceSource given, const Progress& progress, std::stop_token stop)
    : source(std::move(given)),
      trace(source.path, trace::Verify::Nothing),  // Reading all of it verifies it.
      symbols(trace.facts()),
      suppressions(lifetime::Suppressions::from_files(source.suppressions)),
      history(trace,
              {[this](const lifetime::Finding& each) { return !suppressions.hide(each, symbols); },
               [&](CallNumber call) { progress ? progress(call, trace.totals().calls) : void(); },
               stop, source.preview_calls.value_or(history::kLastCall)}),
      calls(trace),
      was_stopped_(stop.stop_requested()) {
  // A game's debug information takes seconds to open, and the window must not wait for that.
  constexpr size_t kPrepared = 50;
  for (size_t i = 0; i < std::min(kPrepared, history.findings.size()) && !was_stopped_; ++i) {
    symbols.stack(history.findings[i].created.stack);
    symbols.stack(history.findings[i].at.stack);
  }
}

double Document::time_of(uint64_t call) const {
  return static_cast<double>(clock().time_of(static_cast<CallIndex>(call)));
}

QStringList Document::missing_data_notes() const {
  if (is_preview()) {
    return {"These are only the first " + count_text(clock().calls(), "call") +
            ". The rest, with its findings, is still loading."};
  }
  QStringList sentences;
  const trace::Totals& totals = trace.totals();
  const trace::Ending& ending = history.ending;
  const bool is_partial = clock().calls() < totals.calls;
  if (is_partial && ending.kind != trace::End::Damaged) {
    sentences << (was_stopped_ ? "Loading was cancelled." : "The trace is too long to show whole.");
  }
  if (ending.kind != trace::End::Exited) {
    sentences << sentence_text(ending.text()) + '.';
  }
  if (is_partial || ending.kind == trace::End::Cut || ending.kind == trace::End::Damaged ||
      ending.kind == trace::End::Stopped) {
    sentences << (clock().calls() == 0
                      ? QString("No call could be read.")
                      : QString("Missing: everything after call %1%2, in frame %3. Objects and "
                                "work that were alive then are left open.")
                            .arg(number_text(clock().calls()),
                                 is_partial ? " of " + number_text(totals.calls) : QString(),
                                 number_text(clock().frame_of(clock().calls()))));
  }
  constexpr size_t kMostListed = 3;
  const auto list = [&](const auto& items, auto text_of) {
    QStringList texts;
    for (auto item = items.begin(); item != items.end() && texts.size() < qsizetype{kMostListed};
         ++item) {
      texts << display_text(text_of(*item));
    }
    if (items.size() > kMostListed) {
      texts << QString("and %1 more, which `vkreel info` lists").arg(items.size() - kMostListed);
    }
    return texts.join("; ") + '.';
  };
  if (!trace.unfinished().empty()) {
    sentences << list(trace.unfinished(), ui::unfinished_text);
  }
  if (!totals.imperfections.empty()) {
    sentences << "Recorded imperfectly: " + list(totals.imperfections, [](const auto& each) {
                   return each.first + " (" + counted(each.second, "time") + ")";
                 });
  }
  return sentences;
}

ItemRef Document::first_finding() const {
  const auto& findings = history.findings;
  const auto worst = std::ranges::max_element(findings, {}, &lifetime::Finding::severity);
  return findings.empty()
             ? ItemRef()
             : ItemRef{ItemKind::Finding, static_cast<uint64_t>(worst - findings.begin())};
}

lifetime::Explanation Document::explain(size_t finding) {
  return lifetime::explain(history.findings[finding], trace.facts(), symbols);
}

lifetime::FindingReport Document::finding_report(size_t finding) {
  auto report = lifetime::report_of(history.findings[finding], trace.facts(), symbols);
  if (const auto verdict = verdicts.find(finding); verdict != verdicts.end()) {
    report.still_running = verdict->second.still_running;
  }
  return report;
}

codec::Json Document::arguments_of(uint64_t call) {
  const trace::Call* found = calls.find(call);
  const auto decoded = found != nullptr ? calls.arguments_of(*found) : std::nullopt;
  return decoded ? codec::to_json(api::arguments_of(found->command), *decoded) : codec::Json();
}

QString Document::result_of(const trace::Call& call) const {
  const api::Field* result = call.info().result;
  return !call.returned ? QString("never returned")
         : result != nullptr
             ? display_text(ui::value_text(codec::scalar_to_json(*result, &call.result)))
             : QString();
}

QString Document::object_text(ObjectId id) const {
  return history.find(id) != nullptr ? display_text(history.named(id).text())
                                     : QString("an object that was never created");
}

QString Document::thread_text(ThreadId id) const {
  const fb::Thread* thread = trace::find(trace.facts().threads, id);
  const QString name = thread != nullptr ? display_text(trace::view(thread->name())) : QString();
  return "Thread " + QString::number(id) + (name.isEmpty() ? name : " \"" + name + '"');
}

QString Document::allocator_text(AllocatorId id) {
  return display_text(lifetime::allocator_text(id, trace.facts(), symbols));
}

QString Document::call_text(uint64_t call) {
  const auto number = static_cast<CallIndex>(call);
  const history::TimedCall* timed = clock().find(number);
  const trace::Call* read = timed == nullptr ? calls.find(call) : nullptr;
  const char* name = timed != nullptr  ? api::describe(timed->command).name
                     : read != nullptr ? read->info().name
                                       : "unreadable";
  return QString("%1, call %2, frame %3")
      .arg(name, number_text(call), number_text(clock().recorded_frame_of(number)));
}

QString Document::submission_text(const history::Submission& submission) const {
  QString text = display_text(history.texts[submission.labels]);
  if (text.isEmpty()) {
    text = submission.queue == 0                                   ? "acquire"
           : submission.command == api::Command::vkQueuePresentKHR ? "present"
           : submission.command == api::Command::vkQueueBindSparse ? "sparse bind"
                                                                   : "submit";
  }
  if (submission.fence != 0) {
    text += ", " + object_text(submission.fence);
  } else if (submission.timeline != 0) {
    text +=
        ", value " + QString::number(submission.value) + " of " + object_text(submission.timeline);
  }
  return text;
}

CallIndex Document::first_call_of(ItemRef target) const {
  switch (target.kind) {
    case ItemKind::Finding: return static_cast<CallIndex>(history.findings[target.number].at.call);
    case ItemKind::Object: return history.find(static_cast<ObjectId>(target.number))->created;
    case ItemKind::Submission: return history.submissions[target.number].submitted;
    case ItemKind::Call: return static_cast<CallIndex>(target.number);
    case ItemKind::Frame: return clock().calls_of(target.number).first;
    default: return 0;
  }
}

TimeRange Document::range_of(ItemRef target) const {
  const CallIndex first = first_call_of(target);
  switch (target.kind) {
    case ItemKind::None: return {0, static_cast<double>(clock().duration())};
    case ItemKind::Object:
      return {time_of(first),
              time_of(history.find(static_cast<ObjectId>(target.number))->destroyed)};
    case ItemKind::Submission:
      return {time_of(first), time_of(history.submissions[target.number].finished)};
    case ItemKind::Frame:
      return {first == 1 ? 0 : time_of(first - 1), time_of(clock().calls_of(target.number).second)};
    default: break;
  }
  const history::TimedCall* timed = clock().find(first);
  return timed != nullptr
             ? TimeRange{static_cast<double>(timed->begin), static_cast<double>(timed->end)}
             : TimeRange{time_of(first), time_of(first)};
}

}  // namespace vkreel::timeline
