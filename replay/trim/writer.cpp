#include "replay/trim/writer.h"

#include <ranges>

#include "replay/trim/call_editor.h"
#include "replay/trim/snapshot_writer.h"

namespace vkreel::trim {
namespace {

using trace::Builder;
using trace::Tag;

// Other calls may also use the finding's object after its destroy. Moving the destroy behind them
// avoids their findings. Returns the last such call that is kept, or 0.
CallNumber last_other_misuse(const TrimScope& scope, const TrimPlan& plan) {
  const CallNumber destroy = scope.is_about_finding() ? scope.findings[0].destroyed.call : 0;
  for (const CallNumber call : std::views::reverse(scope.faulty_calls)) {
    if (destroy != 0 && call > destroy && call < scope.last_call &&
        (plan.keeps(call) || plan.descriptors.contains(call))) {
      return call;
    }
  }
  return 0;
}

class TrimWriter {
 public:
  TrimWriter(const trace::Trace& trace, const TrimScope& scope, const TrimPlan& plan, bool is_blank,
             const ContentSource& source, const File& file)
      : scope_(scope),
        plan_(plan),
        is_blank_(is_blank),
        reader_(trace),
        output_(trace, scope, is_blank, file),
        editor_(scope, plan, is_blank, output_),
        snapshots_(plan, is_blank, source) {
    for (const FrameNumber frame : trace.totals().screenshots) {
      if (!is_blank && !scope.is_about_finding() && frame >= scope.frames.first &&
          frame <= scope.frames.last) {
        awaited_screenshots_.insert(frame);
      }
    }
  }

  void run(const ProgressCallback& progress) {
    // A frame's screenshot follows its present, so reading goes on until all have come.
    while (const trace::Event* event =
               last_call_ < scope_.last_call || !awaited_screenshots_.empty() ? reader_.next()
                                                                              : nullptr) {
      if (const auto* call = std::get_if<trace::Call>(event)) {
        progress(last_call_ = call->number);
        if (call->number <= scope_.last_call) {
          take(*call);
        }
      } else if (const auto* screenshot = std::get_if<const fb::Screenshot*>(event)) {
        take(**screenshot);
      } else if (const auto* address = std::get_if<const fb::OpaqueAddress*>(event)) {
        opaque_addresses_[reader_.thread()] = (*address)->address();
      } else if (last_call_ >= scope_.first_call && last_call_ < scope_.last_call) {
        take_in_range(*event);
      }
    }
    if (last_call_ < scope_.last_call) {
      refuse_damage(reader_.ending());
    }
    output_.finish(plan_.losses, scope_.ends_early);
  }

 private:
  trace::FileWriter& records() { return output_.records(reader_.frame(), reader_.thread()); }

  void take(const trace::Call& call) {
    if (last_misuse_ != 0 && call.number == scope_.findings[0].destroyed.call) {
      postponed_ = call;
      postponed_arguments_.assign(call.arguments.begin(), call.arguments.end());
      return;
    }
    add(call);
    if (call.number == last_misuse_) {
      postponed_.frame = call.frame;
      postponed_.arguments = postponed_arguments_;
      add(postponed_);
    }
  }

  void add(const trace::Call& call) {
    if (const auto snapshot = plan_.snapshots.find(call.number);
        snapshot != plan_.snapshots.end()) {
      snapshots_.add_snapshot(snapshot->second, call.number, records());
      for (const Snapshot::Command& command : snapshot->second.commands) {
        editor_.add_repeated_command(call, command);
      }
    }
    const auto address = opaque_addresses_.extract(call.thread);
    editor_.take(call, reader_, [&] {
      if (Builder out; !address.empty()) {
        records().add(Tag::OpaqueAddress,
                      trace::finish(out, fb::CreateOpaqueAddress(out, address.mapped())));
      }
    });
  }

  void take(const fb::Screenshot& screenshot) {
    if (!awaited_screenshots_.extract(screenshot.frame()).empty()) {
      records().add_screenshot(screenshot.frame(), reader_.table());
    }
  }

  void take_in_range(const trace::Event& event) {
    if (const auto* write = std::get_if<const fb::HostWrite*>(&event)) {
      if (editor_.exists((*write)->memory())) {
        is_blank_ ? snapshots_.add_blanked(**write, records())
                  : records().add(Tag::HostWrite, reader_.table());
      }
    } else if (const auto* mark = std::get_if<const fb::QueueMark*>(&event)) {
      if (!is_blank_ && editor_.exists((*mark)->queue())) {
        records().add(Tag::QueueMark, reader_.table());
      }
    } else if (std::holds_alternative<const fb::DeviceWrite*>(event) &&
               plan_.checked_device_writes.contains(device_writes_++) && !is_blank_) {
      records().add(Tag::DeviceWrite, reader_.table());
    }
  }

  const TrimScope& scope_;
  const TrimPlan& plan_;
  bool is_blank_;
  trace::Reader reader_;
  TrimFile output_;
  CallEditor editor_;
  SnapshotWriter snapshots_;
  const CallNumber last_misuse_ = last_other_misuse(scope_, plan_);
  trace::Call postponed_;
  std::vector<std::byte> postponed_arguments_;
  CallNumber last_call_ = 0;
  uint64_t device_writes_ = 0;
  std::multiset<FrameNumber> awaited_screenshots_;  // Once for each swapchain.
  std::map<ThreadId, uint64_t> opaque_addresses_;
};

}  // namespace

bool needs_replay(const TrimPlan& plan, bool is_blank) {
  return std::ranges::any_of(plan.snapshots, [&](const auto& entry) {
    const auto has_texels = [](const auto& image) { return image.second.has_texels(); };
    return (!entry.second.memory.empty() && (!is_blank || !plan.addresses.empty())) ||
           (!is_blank && std::ranges::any_of(entry.second.images, has_texels));
  });
}

void write_trim(const trace::Trace& trace, const TrimScope& scope, const TrimPlan& plan,
                bool is_blank, const ContentSource& source, const File& file,
                const ProgressCallback& progress) {
  TrimWriter(trace, scope, plan, is_blank, source, file).run(progress);
}

}  // namespace vkreel::trim
