// The analysed shaders of each pipeline, shader object and indirect execution set.
#pragma once

#include "replay/addresses/pointer_use.h"
#include "replay/addresses/scanner.h"
#include "vk_common/pipelines.h"

namespace vkreel::addresses {

struct AnalysedStage {
  struct Module {
    PointerUse use;
    std::vector<AddressCandidate> literals;  // The candidates in the code itself.
  };

  std::shared_ptr<const Module> module;

  // The candidates in its specialisation data, by the id of each constant that holds a part of one.
  std::multimap<uint32_t, AddressCandidate> constants;
};

struct ShaderStages {
  void add(const std::shared_ptr<const AnalysedStage>& stage);
  void add(const ShaderStages& other);

  std::set<std::shared_ptr<const AnalysedStage>> stages;
  bool reads_push_constants = false;

  // False if no stage can follow an address, copy one, or trace a ray. Most shaders cannot.
  bool may_use_addresses = false;
};

class PipelineShaders {
 public:
  explicit PipelineShaders(const AddressScanner& scanner) : scanner_(scanner) {}

  void observe(api::Command command, const void* arguments);
  void forget(ObjectId object);

  // Null for an unknown object. An execution set's stages grow with each update.
  const std::shared_ptr<ShaderStages>& find(uint64_t object) const {
    return find_or_empty(stages_, object);
  }

 private:
  std::shared_ptr<const AnalysedStage::Module> analyse(std::span<const uint32_t> code) const;
  std::shared_ptr<const AnalysedStage> analyse(const common::ShaderStage& stage) const;

  const AddressScanner& scanner_;
  std::unordered_map<ObjectId, std::shared_ptr<const AnalysedStage::Module>> modules_;
  std::unordered_map<uint64_t, std::shared_ptr<ShaderStages>> stages_;
};

}  // namespace vkreel::addresses
