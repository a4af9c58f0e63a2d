#include "replay/lifetime/model/model.h"

#include "replay/lifetime/model/vuids.h"

namespace vkreel::lifetime {

void Outcome::clear() {
  new_findings.clear();
  ended.clear();
  reset.clear();
  submitted.clear();
  still_using.clear();
  unusable.clear();
  faults.clear();
  created.clear();
  leaked.clear();
  submits.clear();
  outlived.clear();
  finished.clear();
  renamed = nullptr;
  refused = still_named = allocators_differ = false;
}

Finding finding_about(FindingKind kind, const Object& object, const Site& at, const char* vuid) {
  return {.kind = kind,
          .vuid = vuid != nullptr ? vuid : "",
          .object = object.named,
          .created = object.created,
          .at = at};
}

void Model::report(Finding finding) {
  Outcome::Fault fault{0, finding.object.id, finding.at.call,
                       finding.pending ? finding.pending->uses[0].submit->queue : 0,
                       finding.threads[0]};
  const size_t known = findings().size();
  Finding* first = log_.add(std::move(finding));
  if (first == nullptr) {
    return;
  }
  fault.finding = static_cast<size_t>(first - findings().data());
  outcome.faults.push_back(fault);
  if (fault.finding == known) {
    name_objects(*first);
    outcome.new_findings.push_back(known);
  }
}

void Model::report(FindingKind kind, std::string vuid, const Cause& cause, const Site& at,
                   Severity severity) {
  report({.kind = kind,
          .severity = severity,
          .vuid = std::move(vuid),
          .object = cause.death->object,
          .created = cause.death->created,
          .destroyed = cause.death->destroyed,
          .at = at,
          .trail = cause.trail});
}

void Model::report_pending(FindingKind kind, const Object& object, std::vector<Use> uses,
                           const Site& at) {
  if (uses.empty()) {
    return;
  }
  for (Use& use : uses) {
    outcome.still_using.push_back(use.submit->point);
    if (use.doubt == Doubt::None && hints.is_finished(use.submit->point)) {
      use.doubt = hints.was_exported(use.submit->point) ? Doubt::Exported : Doubt::NarrowSignal;
    }
  }
  std::ranges::sort(uses, std::greater(), [](const Use& use) {
    return std::tuple(use.doubt == Doubt::None, use.submit->site.call, use.submit->point.batch);
  });
  std::set<Lane> lanes;
  std::erase_if(uses, [&](const Use& use) { return !lanes.insert(use.submit->point.lane).second; });

  const std::shared_ptr<const Submit> first = uses[0].submit;
  Pending pending{{}, proof.last_waited(first->queue), first};
  if (first->fence == 0 && first->timeline == 0) {
    const auto later = last_signalling_.find(first->queue);
    const bool covers =
        later != last_signalling_.end() && later->second->point.batch > first->point.batch &&
        graph.find(later->second->fence != 0 ? later->second->fence : later->second->timeline) !=
            nullptr;
    pending.remedy = covers ? later->second : nullptr;
  }
  Finding finding = finding_about(kind, object, at, vuids_of(at.command).pending);
  finding.doubt = uses[0].doubt;
  finding.severity = finding.doubt == Doubt::None ? Severity::Error : Severity::Warning;
  pending.uses = std::move(uses);
  finding.pending = std::move(pending);
  report(std::move(finding));
}

void Model::note_submit(const std::shared_ptr<const Submit>& submit) {
  outcome.submitted.push_back(submit->point);
  outcome.submits.push_back(*submit);
  if (submit->queue != 0 && (submit->fence != 0 || submit->timeline != 0)) {
    last_signalling_[submit->queue] = submit;
  }
}

void Model::name_objects(Finding& finding) {
  std::vector ids{finding.owner, finding.given_owner, finding.trail.command_buffer,
                  finding.trail.primary};
  const auto add_submit = [&](const Submit& submit) {
    ids.insert(ids.end(), {submit.queue, submit.fence, submit.timeline});
  };
  if (finding.pending) {
    for (const Use& use : finding.pending->uses) {
      ids.insert(ids.end(), {use.trail.command_buffer, use.trail.primary});
      add_submit(*use.submit);
    }
    if (finding.pending->remedy) {
      add_submit(*finding.pending->remedy);
    }
  }
  for (const ObjectId id : ids) {
    finding.names[id] = graph.named(id);
  }
}

}  // namespace vkreel::lifetime
