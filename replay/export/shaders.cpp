#include <fmt/format.h>

#include "base/hash.h"
#include "base/output_file.h"
#include "base/text.h"
#include "replay/export/exports.h"
#include "replay/export/json_struct.h"
#include "replay/lifetime/checker.h"
#include "trace_format/codec/walk.h"
#include "trace_format/container/read_ahead.h"
#include "vk_common/spirv.h"

namespace vkreel::exports {
namespace {

// The file extension by which glslang knows the stage of a SPIR-V execution model.
const char* stage_of(uint32_t model) {
  namespace spirv = common::spirv;
  switch (model) {
    case spirv::ExecutionModelVertex: return "vert";
    case spirv::ExecutionModelTessellationControl: return "tesc";
    case spirv::ExecutionModelTessellationEvaluation: return "tese";
    case spirv::ExecutionModelGeometry: return "geom";
    case spirv::ExecutionModelFragment: return "frag";
    case spirv::ExecutionModelGLCompute: return "comp";
    case spirv::ExecutionModelTaskNV:
    case spirv::ExecutionModelTaskEXT: return "task";
    case spirv::ExecutionModelMeshNV:
    case spirv::ExecutionModelMeshEXT: return "mesh";
    case spirv::ExecutionModelRayGenerationKHR: return "rgen";
    case spirv::ExecutionModelIntersectionKHR: return "rint";
    case spirv::ExecutionModelAnyHitKHR: return "rahit";
    case spirv::ExecutionModelClosestHitKHR: return "rchit";
    case spirv::ExecutionModelMissKHR: return "rmiss";
    case spirv::ExecutionModelCallableKHR: return "rcall";
    default: return "other";
  }
}

struct EntryPoint {
  std::string name;
  std::string stage;
};
VKREEL_JSON_STRUCT(EntryPoint, name, stage)

struct ShaderUse {
  std::optional<ObjectId> object;   // None if it could not be created.
  std::optional<std::string> name;  // The object's last.
  std::string command;
  CallNumber call = 0;
  FrameNumber frame = 0;
};
VKREEL_JSON_STRUCT(ShaderUse, object, name, command, call, frame)

struct SavedShader {
  std::string file;
  size_t bytes = 0;
  std::vector<EntryPoint> entry_points;
  std::vector<ShaderUse> uses;
};
VKREEL_JSON_STRUCT(SavedShader, file, bytes, entry_points, uses)

std::vector<EntryPoint> entry_points_of(std::span<const uint32_t> code) {
  std::vector<EntryPoint> entries;
  common::spirv::for_each_instruction(code, [&](const common::spirv::Instruction& instruction) {
    if (instruction.opcode == common::spirv::OpEntryPoint) {
      entries.push_back({std::string(instruction.text(2)), stage_of(instruction[0])});
    }
  });
  return entries;
}

// Code comes in modules, in shader objects, and in the pNext chain of any kind of pipeline.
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

  // Writes the index.
  ExportResult finish(trace::Ending ending) {
    ExportResult result{{}, not_spirv_, std::move(ending)};
    for (SavedShader& shader : shaders_) {
      result.files.push_back(directory_ / shader.file);
      for (ShaderUse& use : shader.uses) {
        if (const std::string& name = names_[use.object.value_or(0)]; !name.empty()) {
          use.name = name;
        }
      }
    }
    save_text(directory_ / "shaders.json", FileKind::ShaderIndex,
              codec::to_text({{"shaders", shaders_}}, 2) + "\n");
    return result;
  }

 private:
  void visit_struct(const api::StructInfo& type, void* value) override {
    if (const auto* module = codec::if_is<VkShaderModuleCreateInfo>(type, value)) {
      add(module->pCode, module->codeSize);
    } else if (const auto* shader = codec::if_is<VkShaderCreateInfoEXT>(type, value)) {
      add(shader->pCode, shader->codeSize);
    }
    // A struct is visited after its parts, so after each of a call's create infos, the next
    // shaders belong to its next output.
    if (std::ranges::any_of(api::arguments_of(call_->command).fields, [&](const api::Field& field) {
          return field.kind == api::Kind::Struct && &api::structs[field.type] == &type;
        })) {
      ++next_output_;
    }
  }

  std::optional<ObjectId> object_being_created() const {
    const auto output = std::ranges::find_if(arguments_->handles, [&](const codec::HandleUse& use) {
      return use.output &&
             use.location == api::load<uint64_t*>(api::address_of(*use.field, arguments_->value)) +
                                 next_output_;
    });
    return output != arguments_->handles.end() ? std::optional(output->id) : std::nullopt;
  }

  void add(const void* data, size_t size) {
    const Bytes bytes = api::items(static_cast<const std::byte*>(data), size);
    const auto code = api::items(static_cast<const uint32_t*>(data), size / sizeof(uint32_t));
    if (!common::spirv::is_module(code)) {
      ++not_spirv_;
      return;
    }
    const auto [entry, is_new] = by_hash_.try_emplace(hash_of(bytes), shaders_.size());
    if (is_new) {
      const std::vector<EntryPoint> entries = entry_points_of(code);
      const std::string file = fmt::format("{}{}.spv", hash_text(entry->first),
                                           entries.size() == 1 ? "." + entries[0].stage : "");
      save_file(directory_ / file, FileKind::Spirv, bytes);
      shaders_.push_back({file, size, entries, {}});
    }
    const std::optional<ObjectId> object = object_being_created();
    if (object) {
      names_.try_emplace(*object);
    }
    shaders_[entry->second].uses.push_back(
        {object, {}, call_->info().name, call_->number, call_->frame});
  }

  std::filesystem::path directory_;
  lifetime::Checker checker_;
  const trace::Call* call_ = nullptr;
  const codec::Decoded* arguments_ = nullptr;
  size_t next_output_ = 0;
  std::vector<SavedShader> shaders_;
  std::map<uint64_t, size_t> by_hash_;
  std::map<ObjectId, std::string> names_;  // The last name of each object that has a shader.
  uint64_t not_spirv_ = 0;
};

}  // namespace

ExportResult export_shaders(const trace::Trace& trace, const std::filesystem::path& directory,
                            jobs::Progress& progress) {
  make_directories(directory);
  ShaderExport shaders(trace, directory);
  const jobs::ProgressPhase phase(progress, "exporting", trace.totals().calls);
  return shaders.finish(
      trace::ReadAhead(trace).for_each(std::bind_front(&ShaderExport::observe, &shaders),
                                       [&](CallNumber call) { progress.show(call); }));
}

}  // namespace vkreel::exports
