// Which bytes of its vertex and index buffers a recording reads. A program that streams them binds
// a large buffer and draws from a little of it; the rest is stale, and grows with the run.
#pragma once

#include "replay/trim/objects.h"

namespace vkreel::trim {

struct ResourceAccess;

// Of a pipeline, if it is known.
struct VertexInput {
  struct Binding {
    uint64_t stride = 0;
    uint64_t attributes_end = 0;  // Of its attributes.
    bool is_per_instance = false;
  };

  bool is_known = false;
  bool has_dynamic_strides = false;
  std::map<uint32_t, Binding> bindings;
};

void describe_vertex_input(const ObjectTable& objects,
                           const api::args::vkCreateGraphicsPipelines& create);

class VertexUse {
 public:
  // A bind adds a read of nothing, which the draws widen. Returns whether that was all.
  bool take(const ObjectTable& objects, const api::CommandInfo& command, const void* arguments,
            std::vector<ResourceAccess>& effects);

 private:
  struct BoundBuffer {
    size_t access = SIZE_MAX;
    Range bytes;
    std::optional<uint64_t> stride;
  };

  static void bind(BoundBuffer& bound, const ObjectPtr& buffer, Range bytes,
                   std::vector<ResourceAccess>& effects);
  static void read(const BoundBuffer& bound, Range part, std::vector<ResourceAccess>& effects);
  void draw(Range vertices, Range instances, std::vector<ResourceAccess>& effects) const;

  ObjectPtr pipeline_;
  std::map<uint32_t, BoundBuffer> vertices_;
  BoundBuffer indices_;
};

}  // namespace vkreel::trim
