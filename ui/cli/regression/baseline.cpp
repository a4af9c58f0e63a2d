#include "ui/cli/regression/baseline.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <fnmatch.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/output_file.h"
#include "base/permissions.h"
#include "base/text.h"
#include "trace_format/limits.h"
#include "ui/cli/regression/thumbnails.h"
#include "ui/text/findings.h"

namespace vkreel::regression {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kBaselineExample = R"({
  "format": "vkreel baseline", "version": 2,
  "trace?": "",
  "gpu?": {"name": "", "vendor_id": 0, "device_id": 0, "driver_version": 0},
  "first_frame": 0, "frames": 0, "complete": true, "pictures": [0],
  "more_pictures": [{"frame": 0, "swapchain": 0}],
  "frame_hashes": [{"first": 0, "last": 0, "xxh3": ""}],
  "thumbnails?": {"side": 0, "sizes_xxh3": ""},
  "queries?": [{"count": 0, "total": 0, "xxh3": ""}],
  "results?": [{"count": 0, "bytes": 0, "xxh3": ""}], "has_memory_file": true,
  "findings": [{"fault": "", "name": "", "functions": "", "build": "", "code": "",
                "inner_code": "", "count": 0, "other_names": [""]}]
})";

void migrate(Json& baseline) {
  if (is_version_1(baseline)) {
    baseline.update({{"trace", nullptr},
                     {"more_pictures", Json::array()},
                     {"thumbnails", nullptr},
                     {"queries", nullptr}});
  }
}

// Hidden, so that nothing takes it for a baseline.
fs::path beside(const fs::path& folder, const char* suffix) {
  return folder.parent_path() / ("." + folder.filename().string() + suffix);
}

bool is_ours(const fs::path& name) {
  return name == kBaselineFile || name == kMemoryFile || name == kThumbnailFile ||
         fnmatch("frame-[0-9]*[0-9].png", name.c_str(), 0) == 0;
}

void keep_permissions(const fs::path& old, const File& file) {
  if (fs::exists(old)) {
    copy_permissions(File::open(old, O_RDONLY), file);
  }
}

void stage(const fs::path& staged, const fs::path& candidate, const fs::path& old) {
  fs::remove_all(staged);
  make_directories(staged);
  keep_permissions(old, File::open(staged, O_RDONLY));
  for (const fs::directory_entry& entry : fs::directory_iterator(candidate)) {
    const fs::path path = staged / entry.path().filename();
    if (is_ours(path.filename())) {
      const File file = File::open(path, O_WRONLY | O_CREAT);
      keep_permissions(old / path.filename(), file);
      file.write_at(0, load_file(entry.path()));
      sync_to_disk(file, "cannot write " + path.string());
    }
  }
  for (const fs::directory_entry& entry :
       fs::exists(old) ? fs::directory_iterator(old) : fs::directory_iterator()) {
    if (const fs::path name = entry.path().filename(); !is_ours(name)) {
      fs::copy(entry, staged / name, fs::copy_options::recursive | fs::copy_options::copy_symlinks);
    }
  }
}

}  // namespace

FrameRange frames_of(const Json& baseline) {
  const auto first = baseline["first_frame"].get<FrameNumber>();
  return {first, first - 1 + baseline["frames"].get<FrameNumber>()};
}

std::set<replay::PictureId> pictures_of(const Json& baseline) {
  std::set<replay::PictureId> pictures;
  for (const FrameNumber frame : baseline["pictures"]) {
    pictures.insert({frame, 0});
  }
  for (const Json& picture : baseline["more_pictures"]) {
    pictures.insert({picture["frame"], picture["swapchain"].get<uint32_t>() - 1});
  }
  return pictures;
}

uint64_t hash_of_baseline(const fs::path& folder) {
  uint64_t hash = 0;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
    if (const fs::path name = entry.path().filename(); is_ours(name)) {
      std::vector<std::byte> bytes = load_file(entry.path());
      // Git may change the line ends of a checkout.
      if (name == kBaselineFile) {
        std::erase(bytes, std::byte{'\r'});
      }
      hash += hash_of(bytes, hash_of(text_bytes(name.string())));
    }
  }
  return hash;
}

uint64_t total_of(const Json& lines, const char* key) {
  uint64_t total = 0;
  for (const Json& line : lines) {
    total += line[key].get<uint64_t>();
  }
  return total;
}

Json findings_for_baseline(std::vector<lifetime::FindingIdentity> findings) {
  std::ranges::sort(findings);
  findings.erase(std::unique(findings.begin(), findings.end()), findings.end());
  Json list = Json::array();
  for (const lifetime::FindingIdentity& traits : findings) {
    list.push_back(traits_to_json(traits));
  }
  return list;
}

std::optional<Json> read_baseline(const fs::path& folder) {
  std::error_code error;
  if (!fs::exists(folder / kBaselineFile, error) && !error) {
    return std::nullopt;
  }
  Json baseline = read_document(folder / kBaselineFile, kBaselineExample, migrate);
  const Json& sheet = baseline["thumbnails"];
  if (baseline["first_frame"] == 0 ||
      std::max(baseline["first_frame"], baseline["frames"]) > limits::kFirstFrame ||
      (!sheet.is_null() && !is_thumbnail_side(sheet["side"]))) {
    throw Error((folder / kBaselineFile).string() + " has a number that is out of range");
  }
  return std::optional<Json>(std::in_place, std::move(baseline));
}

// An item to a line, which is how a diff reads best.
void write_baseline(const fs::path& folder, const Json& baseline) {
  std::string text;
  for (const auto& [key, value] : baseline.items()) {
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

void replace_baseline(const fs::path& named, const fs::path& candidate) {
  std::error_code ignored;
  const fs::path folder = link_target(named);
  const fs::path staged = beside(folder, ".new");
  const fs::path retired = beside(folder, ".old");
  try {
    stage(staged, candidate, folder);
    if (!fs::exists(folder)) {
      fs::rename(staged, folder);
    } else if (renameat2(AT_FDCWD, staged.c_str(), AT_FDCWD, folder.c_str(), RENAME_EXCHANGE) !=
               0) {
      fs::remove_all(retired);
      fs::rename(folder, retired);
      fs::rename(staged, folder);
    }
  } catch (const std::exception& error) {
    fs::remove_all(staged, ignored);
    recover_baseline(folder);
    const auto* system = dynamic_cast<const fs::filesystem_error*>(&error);
    // The cause comes last. What precedes it names the staged copy, which the user does not know.
    const std::string text = system != nullptr ? system->code().message() : error.what();
    throw Error(fmt::format("cannot write {}: {}", named.string(),
                            trimmed(text.substr(text.rfind(':') + 1))));
  }
  fs::remove_all(staged, ignored);
  fs::remove_all(retired, ignored);
}

void recover_baseline(const fs::path& named) {
  const fs::path folder = link_target(named);
  if (std::error_code ignored; !fs::exists(folder, ignored)) {
    fs::rename(beside(folder, ".old"), folder, ignored);
  }
}

}  // namespace vkreel::regression
