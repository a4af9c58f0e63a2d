#include <fmt/format.h>

#include "base/hash.h"
#include "base/output_file.h"
#include "base/text.h"
#include "replay/lifetime/checker.h"
#include "trace_format/codec/walk.h"
#include "trace_format/container/read_ahead.h"
#include "ui/cli/export.h"
#include "ui/cli/terminal.h"
#include "vk_common/spirv.h"

namespace vkreel::cli {
namespace {

// By SPIR-V's execution models, with the extensions that glslang takes.
const char* stage_of(uint32_t model) {
  static const std::map<uint32_t, const char*> stages{
      {0, "vert"},     {1, "tesc"},     {2, "tese"},     {3, "geom"},
      {4, "frag"},     {5, "comp"},     {5267, "task"},  {5268, "mesh"},
      {5313, "rgen"},  {5314, "rint"},  {5315, "rahit"}, {5316, "rchit"},
      {5317, "rmiss"}, {5318, "rcall"}, {5364, "task"},  {5365, "mesh"}};
  const auto found = stages.find(model);
  return found != stages.end() ? found->second : "other";
}

Json entry_points_of(std::span<const uint32_t> code) {
  Json entries = Json::array();
  common::spirv::for_each_instruction(code, [&](const common::spirv::Instruction& instruction) {
    if (instruction.opcode == common::spirv::OpEntryPoint) {
      entries.push_back({{"name", instruction.text(2)}, {"stage", stage_of(instruction[0])}});
    }
  });
  return entries;
}

// Code comes in modules, in shader objects, and in the chain of any kind of pipeline.
class ShaderExport : codec::Visitor {
 public:
  ShaderExport(const trace::Trace& trace, std::filesystem::path directory)
      : directory_(std::move(directory)), checker_(trace) {}

  void observe(const trace::Call& call, const codec::Decoded& arguments) {
    const lifetime::CallOutcome& outcome = checker_.observe(call, arguments);
    if (outcome.renamed != nullptr) {
      if (const auto found = names_.find(outcome.renamed->id()); found != names_.end()) {
        found->second = outcome.renamed->named.name;
      }
    }
    if (call.info().creates) {
      call_ = &call;
      arguments_ = &arguments;
      next_output_ = 0;
      codec::walk(api::arguments_of(call.command), arguments.value, *this);
    }
  }

  void finish() {
    for (Json& shader : shaders_) {
      for (Json& use : shader["uses"]) {
        const std::string& name =
            names_[use["object"].is_null() ? 0 : use["object"].get<ObjectId>()];
        use["name"] = name.empty() ? Json() : Json(name);
      }
      print_line(printable((directory_ / shader["file"].get<std::string>()).string()));
    }
    save_text(directory_ / "shaders.json", FileKind::ShaderIndex,
              codec::to_text({{"shaders", shaders_}}, 2) + "\n");
    if (foreign_ > 0) {
      print_note("left out " + counted(foreign_, "shader") + " whose code is not SPIR-V");
    } else if (shaders_.empty()) {
      print_note("the trace has no shaders");
    }
  }

 private:
  void visit_struct(const api::StructInfo& type, void* value) override {
    if (const auto* module = codec::if_is<VkShaderModuleCreateInfo>(type, value)) {
      add(module->pCode, module->codeSize);
    } else if (const auto* shader = codec::if_is<VkShaderCreateInfoEXT>(type, value)) {
      add(shader->pCode, shader->codeSize);
    }
    // A struct is visited after its parts, so each of a batch's infos ends one object.
    const auto fields = api::arguments_of(call_->command).fields;
    next_output_ += std::ranges::any_of(fields,
                                        [&](const api::Field& field) {
                                          return field.kind == api::Kind::Struct &&
                                                 &api::structs[field.type] == &type;
                                        })
                        ? 1
                        : 0;
  }

  // Null for one that could not be made.
  Json object_being_made() {
    const auto output = std::ranges::find_if(arguments_->handles, [&](const codec::HandleUse& use) {
      return use.output &&
             use.location == api::load<uint64_t*>(api::address_of(*use.field, arguments_->value)) +
                                 next_output_;
    });
    return output != arguments_->handles.end() ? Json(names_.try_emplace(output->id).first->first)
                                               : Json();
  }

  void add(const void* data, size_t size) {
    const Bytes bytes = api::items(static_cast<const std::byte*>(data), size);
    const auto code = api::items(static_cast<const uint32_t*>(data), size / sizeof(uint32_t));
    if (!common::spirv::is_module(code)) {
      ++foreign_;
      return;
    }
    const auto [entry, is_new] = by_hash_.try_emplace(hash_of(bytes), shaders_.size());
    if (is_new) {
      const Json entries = entry_points_of(code);
      const std::string file =
          fmt::format("{}{}.spv", hash_text(entry->first),
                      entries.size() == 1 ? "." + entries[0]["stage"].get<std::string>() : "");
      save_file(directory_ / file, FileKind::Spirv, bytes);
      shaders_.push_back(
          {{"file", file}, {"bytes", size}, {"entry_points", entries}, {"uses", Json::array()}});
    }
    shaders_[entry->second]["uses"].push_back({{"object", object_being_made()},
                                               {"name", nullptr},
                                               {"command", call_->info().name},
                                               {"call", call_->number},
                                               {"frame", call_->frame}});
  }

  std::filesystem::path directory_;
  lifetime::Checker checker_;
  const trace::Call* call_ = nullptr;
  const codec::Decoded* arguments_ = nullptr;
  size_t next_output_ = 0;
  Json shaders_ = Json::array();
  std::map<uint64_t, size_t> by_hash_;
  std::map<ObjectId, std::string> names_;
  uint64_t foreign_ = 0;
};

}  // namespace

trace::Ending export_shaders(const trace::Trace& trace, const std::filesystem::path& directory) {
  make_directories(directory);
  ShaderExport shaders(trace, directory);
  Progress progress("exporting", trace.totals().calls);
  trace::Ending ending =
      trace::ReadAhead(trace).for_each(std::bind_front(&ShaderExport::observe, &shaders),
                                       [&](CallNumber call) { progress.show(call); });
  progress.clear();
  shaders.finish();
  return ending;
}

}  // namespace vkreel::cli
