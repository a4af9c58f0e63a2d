#include "replay/regression/baseline.h"

#include <fmt/format.h>

#include "base/output_file.h"
#include "replay/regression/thumbnails.h"
#include "trace_format/limits.h"

namespace vkreel::lifetime {

// The fingerprint follows from the rest. It is written so that a person can search for it.
void to_json(codec::Json& json, const FindingIdentity& value) {
  json = {{"fingerprint", value.fingerprint()},
          {"fault", value.fault},
          {"name", value.name},
          {"functions", value.functions},
          {"build", value.build},
          {"code", value.code},
          {"inner_code", value.inner_code},
          {"count", value.count},
          {"other_names", value.other_names}};
}

void from_json(const codec::Json& json, FindingIdentity& value) {
  codec::read_member(json, "fault", value.fault);
  codec::read_member(json, "name", value.name);
  codec::read_member(json, "functions", value.functions);
  codec::read_member(json, "build", value.build);
  codec::read_member(json, "code", value.code);
  codec::read_member(json, "inner_code", value.inner_code);
  codec::read_member(json, "count", value.count);
  codec::read_member(json, "other_names", value.other_names);
}

}  // namespace vkreel::lifetime

namespace vkreel::regression {

VKREEL_JSON_STRUCT(BaselineGpu, name, vendor_id, device_id, driver_version)
VKREEL_JSON_STRUCT(KeptPicture, frame, swapchain)
VKREEL_JSON_STRUCT(FrameGroup, first, last, xxh3)
VKREEL_JSON_STRUCT(ResultGroup, count, bytes, xxh3)
VKREEL_JSON_STRUCT(QueryGroup, count, total, xxh3)
VKREEL_JSON_STRUCT(ThumbnailSheet, side, sizes_xxh3)
VKREEL_JSON_STRUCT(Baseline, format, version, trace, first_frame, frames, complete, gpu, pictures,
                   more_pictures, frame_hashes, results, queries, thumbnails, has_memory_file,
                   findings)

std::set<replay::PictureId> Baseline::kept_pictures() const {
  std::set<replay::PictureId> kept;
  for (const FrameNumber frame : pictures) {
    kept.insert({frame, 0});
  }
  for (const KeptPicture& picture : more_pictures) {
    kept.insert({picture.frame, picture.swapchain - 1});
  }
  return kept;
}

std::optional<Baseline> read_baseline(const std::filesystem::path& folder) {
  const std::filesystem::path path = folder / kBaselineFile;
  if (std::error_code error; !std::filesystem::exists(path, error) && !error) {
    return std::nullopt;
  }
  Baseline baseline;
  kBaselineFormat.read(path, [&](Json& json) {
    if (json["version"] == 1) {
      json.update({{"trace", nullptr},
                   {"more_pictures", Json::array()},
                   {"thumbnails", nullptr},
                   {"queries", nullptr}});
    }
    json.get_to(baseline);
  });
  if (baseline.first_frame == 0 ||
      std::max(baseline.first_frame, baseline.frames) > limits::kFirstFrame ||
      (baseline.thumbnails && !is_thumbnail_side(baseline.thumbnails->side))) {
    throw Error(path.string() + " has a number that is out of range");
  }
  return baseline;
}

// Each group and each finding gets one line, so that a diff of the file shows which changed.
void write_baseline(const std::filesystem::path& folder, const Baseline& baseline) {
  const Json json = baseline;
  std::string text;
  for (const auto& [key, value] : json.items()) {
    text += fmt::format("{}\n  \"{}\": ", text.empty() ? "{" : ",", key);
    if (!value.is_array() || value.empty() || !value[0].is_object()) {
      text += codec::to_text(value);
      continue;
    }
    for (const Json& item : value) {
      text += (&item == &value.front() ? "[\n    " : ",\n    ") + codec::to_text(item);
    }
    text += "\n  ]";
  }
  save_text(folder / kBaselineFile, FileKind::Raw, text + "\n}\n");
}

}  // namespace vkreel::regression
