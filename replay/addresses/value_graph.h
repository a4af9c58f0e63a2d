// A shader's data flow, with a node for each scalar. Solving it tells what becomes of each load.
#pragma once

#include "replay/addresses/pointer_use.h"

namespace vkreel::addresses {

class ValueGraph {
 public:
  using Node = uint32_t;

  // Consecutive nodes.
  struct Nodes {
    Node first = 0;
    uint32_t count = 0;

    Nodes part(size_t from, size_t most) const {
      const auto skipped = static_cast<uint32_t>(std::min<size_t>(from, count));
      return {first + skipped, static_cast<uint32_t>(std::min<size_t>(most, count - skipped))};
    }
  };

  Nodes add(size_t count);

  // Connects the nodes in pairs if the counts are equal, and otherwise each to all. `added` is what
  // the operation may add to the value.
  void flow(Nodes from, Nodes to, const StridedOffsets& added = {});

  // A load into the node, or a store of it. `base` is the pointer, for an access that needs one.
  void add_access(const PointerUse::Access& access, Nodes base, Node node);

  // The values are compared, or one is subtracted from the other.
  void compare(Nodes left, Nodes right);

  void mark_pointer(Node node) { nodes_[node].is_pointer = true; }
  void mark_structure(Node node) { nodes_[node].is_structure = true; }

  // The result is marked as unanalysed if this takes too much effort.
  PointerUse solve() &&;

 private:
  struct Vertex {
    std::vector<std::pair<Node, StridedOffsets>> next;
    std::vector<uint32_t> base_of;
    std::vector<uint32_t> stored_by;
    std::vector<Node> compared_with;
    std::vector<uint32_t> loads;  // The loads that flow here, if the node is compared.
    bool is_pointer = false;
    bool is_structure = false;
  };

  bool spend(size_t effort) { return (effort_ += effort) < kMaxEffort; }
  void follow(uint32_t load);
  void spread_over_comparisons();

  static constexpr size_t kMaxEffort = size_t{1} << 21;

  std::vector<Vertex> nodes_;
  PointerUse use_;
  std::vector<std::vector<Node>> loaded_into_;  // By access.
  std::map<std::tuple<PointerUse::Root, StridedOffsets, uint32_t, bool, Node>, uint32_t> known_;
  size_t effort_ = 0;
};

}  // namespace vkreel::addresses
