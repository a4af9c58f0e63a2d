// What the timeline shows, as Perfetto's tracks.
#include <fmt/format.h>

#include "base/text.h"
#include "replay/export/exports.h"
#include "replay/export/perfetto_writer.h"
#include "replay/history/history.h"

namespace vkreel::exports {
namespace {

using history::CallIndex;

class PerfettoExport {
 public:
  PerfettoExport(const trace::Trace& trace, const history::History& history,
                 const FindingText& finding_text, PerfettoWriter& out)
      : trace_(trace),
        history_(history),
        clock_(history.clock),
        finding_text_(finding_text),
        out_(out) {
    const fb::Header* header = trace.header();
    process_id_ = std::max(header != nullptr ? header->process_id() : 0, 1U);
    const std::filesystem::path program(header != nullptr ? trace::view(header->program()) : "");
    process_ = out.add_process(process_id_, program.filename().string());
    for (const history::FindingOccurrence& fault : history.occurrences) {
      faulty_.insert(fault.object);
    }
  }

  // Returns how many slices were left out.
  uint64_t write() {
    write_findings();
    write_frames();
    write_threads();
    write_queues();
    write_curve(process_, "Device memory", PerfettoWriter::Unit::Bytes, history_.memory);
    write_objects();
    return left_out_;
  }

 private:
  using Track = PerfettoWriter::Track;
  using Event = PerfettoWriter::Event;

  static uint64_t unless_never(CallIndex call) { return call == history::kNever ? 0 : call; }

  std::string name_of(ObjectId id) const { return id != 0 ? history_.named(id).text() : ""; }

  void write_findings() {
    const Track track = history_.occurrences.empty() ? 0 : out_.add_track(process_, "Findings");
    lifetime::Symbols symbols(trace_.facts());
    std::set<uint32_t> explained;
    std::set<std::pair<CallIndex, uint32_t>> marked;
    for (const history::FindingOccurrence& fault : history_.occurrences) {
      // Perfetto stacks the marks of one moment, and one call can end thousands of leaks.
      if (!marked.emplace(fault.call, fault.finding).second) {
        continue;
      }
      const lifetime::Finding& finding = history_.findings[fault.finding];
      const std::string explanation =
          explained.insert(fault.finding).second
              ? finding_text_(lifetime::report_of(finding, trace_.facts(), symbols),
                              fault.finding + 1)
              : "";
      out_.instant(track, clock_.time_of(fault.call),
                   {lifetime::name_of(finding.kind),
                    {{"finding", fault.finding + 1},
                     {"severity", lifetime::name_of(finding.severity)},
                     {"object", name_of(fault.object)},
                     {"vuid", finding.vuid},
                     {"occurrences", finding.count},
                     {"call", fault.call},
                     {"explanation", explanation}}});
    }
  }

  void write_frames() {
    const Track track = clock_.frame_ends().empty() ? 0 : out_.add_track(process_, "Frames");
    FrameNumber frame = clock_.first_frame();
    CallIndex before = 0;
    for (const CallIndex end : clock_.frame_ends()) {
      out_.slice(track, before != 0 ? clock_.time_of(before) : 0, clock_.time_of(end),
                 {fmt::format("Frame {}", frame++),
                  {{"first_call", before + 1}, {"calls", end - before}}});
      before = end;
    }
  }

  // The flow arrows that start at this call. A flow's id is its submission's index, from 1.
  std::vector<uint64_t> flows_from(CallIndex call) const {
    std::vector<uint64_t> flows;
    for (const history::Submission& submission : std::ranges::equal_range(
             history_.submissions, call, {}, &history::Submission::submitted)) {
      if (submission.queue != 0) {
        flows.push_back(static_cast<uint64_t>(&submission - history_.submissions.data()) + 1);
      }
    }
    return flows;
  }

  void write_threads() {
    std::set<uint32_t> used;
    for (const auto& [id, calls] : history_.threads) {
      const fb::Thread* thread = trace::find(trace_.facts().threads, id);
      // The system reuses the ids of threads that have ended, and Perfetto would join the two.
      uint32_t system_id = thread != nullptr ? thread->system_id() : 0;
      while (system_id == 0 || !used.insert(system_id).second) {
        system_id += 1U << 22;
      }
      const Track track = out_.add_thread(process_id_, system_id,
                                          thread != nullptr ? trace::view(thread->name()) : "");
      std::vector<uint32_t> indices;
      for (const std::vector<uint32_t>& some : calls.by_activity) {
        indices.insert(indices.end(), some.begin(), some.end());
      }
      std::ranges::sort(indices);
      for (const uint32_t index : indices) {
        const history::TimedCall& call = clock_.timed()[index];
        out_.slice(track, call.begin, call.end,
                   {api::describe(call.command).name,
                    {{"call", call.number}, {"state", call.returned ? "" : "never returned"}},
                    flows_from(call.number)});
      }
    }
  }

  void write_curve(Track parent, const std::string& name, PerfettoWriter::Unit unit,
                   const history::Curve& curve) {
    const Track track = out_.add_counter(parent, name, unit);
    for (size_t i = 0; i < curve.calls().size(); ++i) {
      out_.count(track, clock_.time_of(curve.calls()[i]), curve.values()[i]);
    }
  }

  // `write` is given a span and its row's track. Beyond the row limit, only the spans for which
  // `matters` is true are written.
  template <typename Matters, typename Write>
  void write_rows(Track parent, const std::string& name, const history::Track& layout,
                  Matters matters, Write write) {
    for (size_t row = 0; row < layout.rows.size(); ++row) {
      Track track = 0;
      for (const history::CallSpan& span : layout.rows[row]) {
        if (row >= kMostPerfettoRows && !matters(span)) {
          ++left_out_;
          continue;
        }
        track = track != 0 ? track : out_.add_track(parent, name);
        write(span, track);
      }
    }
  }

  void write_queues() {
    for (const auto& [queue, layout] : history_.queues) {
      const Track group = out_.add_track(process_, queue != 0 ? name_of(queue) : "Acquires");
      write_curve(group, "Count", PerfettoWriter::Unit::Count, layout.open);
      write_rows(
          group, "Pending", layout, [](const history::CallSpan&) { return false; },
          [&](const history::CallSpan& span, Track track) {
            const history::Submission& work = history_.submissions[span.item];
            const std::string& labels = history_.texts[work.labels];
            out_.slice(
                track, clock_.time_of(span.begin), clock_.time_of(span.end),
                {labels.empty() ? api::describe(work.command).name : labels.c_str(),
                 {{"submitted_at_call", work.submitted},
                  {"known_finished_at_call", unless_never(work.finished)},
                  {"fence", name_of(work.fence)},
                  {"timeline", name_of(work.timeline)},
                  {"value", work.value}},
                 queue != 0 ? std::vector<uint64_t>{span.item + 1} : std::vector<uint64_t>()});
          });
    }
  }

  void write_objects() {
    const Track objects = out_.add_track(process_, "Objects");
    for (const auto& [type, layout] : history_.groups(history::Grouping::Type)) {
      const Track group = out_.add_track(objects, api::name_of(static_cast<api::HandleType>(type)));
      write_curve(group, "Count", PerfettoWriter::Unit::Count, layout.open);
      size_t faulty = 0;
      write_rows(
          group, "Alive", layout,
          [&](const history::CallSpan& span) {
            return faulty_.contains(history_.objects[span.item].id) &&
                   ++faulty <= kMostPerfettoRows;
          },
          [&](const history::CallSpan& span, Track track) {
            const history::ObjectLifetime& life = history_.objects[span.item];
            out_.slice(track, clock_.time_of(span.begin), clock_.time_of(span.end),
                       {name_of(life.id),
                        {{"id", life.id},
                         {"handle", hex(life.handle)},
                         {"allocator", life.allocator},
                         {"created_at_call", life.created},
                         {"destroyed_at_call", unless_never(life.destroyed)},
                         {"state", life.is_leaked ? "leaked" : ""}}});
          });
    }
  }

  const trace::Trace& trace_;
  const history::History& history_;
  const history::Clock& clock_;
  const FindingText& finding_text_;
  PerfettoWriter& out_;
  uint32_t process_id_ = 0;
  Track process_ = 0;
  std::set<ObjectId> faulty_;
  uint64_t left_out_ = 0;
};

}  // namespace

ExportResult export_perfetto(const trace::Trace& trace, const std::filesystem::path& path,
                             const FindingText& finding_text, jobs::Progress& progress) {
  const jobs::ProgressPhase phase(progress, "exporting", trace.totals().calls);
  const history::History history(trace,
                                 {.on_progress = [&](CallNumber call) { progress.show(call); }});
  PerfettoWriter out(path);
  const uint64_t left_out = PerfettoExport(trace, history, finding_text, out).write();
  out.commit();
  return {{path}, left_out, history.ending};
}

}  // namespace vkreel::exports
