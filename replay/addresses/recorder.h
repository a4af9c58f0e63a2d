// Turns the vkCmd* calls of one command buffer into actions, which the simulator runs at each
// submit.
//
// A game makes these calls by the million, and most of its shaders use no address. So binds only
// update the bound state, in place, and a draw adds an action only if it can matter.
#pragma once

#include "replay/addresses/arguments.h"
#include "replay/addresses/generated_commands.h"
#include "vk_common/transfers.h"

namespace vkreel::addresses {

using Action = std::function<void(DeviceSimulator&)>;

struct RecordedActions {
  void run(DeviceSimulator& simulator) const {
    for (const auto& [origin, action] : actions) {
      simulator.enter(command_buffer, origin);
      action(simulator);
    }
  }

  ObjectId command_buffer = 0;
  std::vector<std::pair<CallOrigin, Action>> actions = {};
  size_t depth = 0;  // How deeply it nests secondary command buffers.
};

// The objects that commands refer to.
struct RecorderContext {
  const AddressScanner& scanner;
  DescriptorSets& sets;
  const PipelineShaders& shaders;
  bool classifies;  // If not, commands that can only show a candidate to be data are left out.
  std::unordered_map<uint64_t, std::shared_ptr<const IndirectCommandsLayout>> layouts = {};
  std::unordered_map<ObjectId, codec::ImageShape> images = {};  // Those of a known format.
  std::unordered_map<ObjectId, std::shared_ptr<const RecordedActions>> recordings = {};  // Ended.
};

class ActionRecorder {
 public:
  ActionRecorder(const RecorderContext& context, ObjectId command_buffer)
      : context_(context), scanner_(context.scanner), recording_{command_buffer} {}

  // The scanner must have observed the call.
  void record(api::Command command, void* arguments);
  RecordedActions finish() &&;

 private:
  struct BindPointState {
    common::BoundShaders<std::shared_ptr<const ShaderStages>> shaders;
    BoundState state;          // Its list of shaders stays empty.
    bool has_changed = false;  // Since the last draw. Memory that the shaders may read counts too.
  };

  void add(Action action) { recording_.actions.emplace_back(scanner_.origin(), std::move(action)); }

  // For an action that may write memory: the next draw may then see other addresses.
  void add_write(Action action) {
    bound_[common::BindPoint::Graphics].has_changed = true;
    add(std::move(action));
  }

  BufferRegion region(VkBuffer buffer, uint64_t offset) const {
    return scanner_.region_of(codec::id_of(buffer), offset);
  }
  void read_as_data(VkBuffer buffer);
  void classify(const BufferRegion& from, uint64_t size, CandidateUse use);

  // record_bindings.cpp. A record_* that returns false has left the command to the next.
  bool record_binding(api::Command command, const void* arguments);
  void bind(const common::ShaderBind& shader);
  void bind(const common::SetsBind& sets);
  void bind(const common::SetPush& push);
  BoundState::Set& change_set(common::BindPoint point, uint64_t number);
  void push_constants(BindPointState& bound, const AddressScanner::Change& pushed);
  void execute_secondary(VkCommandBuffer commands);

  // record_transfers.cpp
  bool record_transfer(api::Command command, void* arguments);
  void transfer(const common::Transfer& transfer);
  void use_all_addresses(api::Command command, void* arguments);

  // record_structures.cpp
  void record_acceleration_structure(api::Command command, void* arguments);
  void build(const StructureBuild& structure);

  // record_shader_work.cpp
  bool record_shader_work(api::Command command, const void* arguments);
  void draw_or_dispatch(api::Command command, const void* arguments);
  void launch(common::BindPoint point, std::vector<BoundState::ShaderBindingTable> tables = {});
  void generate(const common::GeneratedCommands& commands);
  void note_constants_read(common::BindPoint point);
  BoundState snapshot(common::BindPoint point);

  const RecorderContext& context_;
  const AddressScanner& scanner_;
  RecordedActions recording_;
  common::PerBindPoint<BindPointState> bound_;

  // The candidates pushed since a shader last read push constants, by the object that they name.
  std::map<ObjectId, AddressCandidate> unread_constants_;
};

// Keeps the actions of each command buffer.
class CommandBuffers {
 public:
  CommandBuffers(const AddressScanner& scanner, DescriptorSets& sets,
                 const PipelineShaders& shaders, bool classifies)
      : context_{scanner, sets, shaders, classifies} {}

  // For every call but vkCmd*.
  void observe(api::Command command, const void* arguments);
  void record(api::Command command, void* arguments);
  void forget(ObjectId object);

  // Null unless the command buffer's recording has ended.
  std::shared_ptr<const RecordedActions> find(VkCommandBuffer commands) const {
    return find_or_empty(context_.recordings, codec::id_of(commands));
  }

 private:
  RecorderContext context_;
  std::unordered_map<ObjectId, ActionRecorder> recorders_;  // Of the open command buffers.

  // The next command is mostly for the same command buffer. Null if that is not open.
  ObjectId last_id_ = 0;
  ActionRecorder* last_recorder_ = nullptr;
};

}  // namespace vkreel::addresses
