// Which bytes of its vertex and index buffers a recording reads. A program that streams them binds
// a large buffer and draws from a little of it; the rest is stale, and grows with the run.
#pragma once

#include "replay/trim/objects.h"

namespace vkreel::trim {

struct ResourceAccess;

// A graphics pipeline's vertex input. It is not known if it is dynamic, or comes from a library.
struct VertexInput {
  struct Binding {
    uint64_t stride = 0;
    uint64_t attributes_end = 0;  // Within one element.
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
  // Null if the draws that follow use shader objects or a shader group.
  void bind_pipeline(const ObjectPtr& pipeline) { pipeline_ = pipeline; }

  // The bind of a buffer adds an empty read, which the draws then widen. Returns true if the
  // command accesses nothing else.
  bool take(const ObjectTable& objects, const api::CommandInfo& command, const void* arguments,
            std::vector<ResourceAccess>& accesses);

 private:
  struct BoundBuffer {
    size_t access = SIZE_MAX;  // The index of its read.
    Range bytes;
    std::optional<uint64_t> stride;
  };

  static void bind(BoundBuffer& bound, const ObjectPtr& buffer, Range bytes,
                   std::vector<ResourceAccess>& accesses);
  static void read(const BoundBuffer& bound, Range part, std::vector<ResourceAccess>& accesses);
  void draw(Range vertices, Range instances, std::vector<ResourceAccess>& accesses) const;

  ObjectPtr pipeline_;
  std::map<uint32_t, BoundBuffer> vertices_;
  BoundBuffer indices_;
};

}  // namespace vkreel::trim
