#version 450
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

layout(buffer_reference) buffer Node;
layout(buffer_reference, std430) buffer Node {
  Node next;
  uint value;
};

layout(buffer_reference, std430) buffer Result {
  Node largest;
  uint sum;
};

layout(push_constant) uniform Arguments {
  Node first;
  Result result;
};

void main() {
  uvec2 largest = uvec2(first);
  uint sum = 0;
  // It ends before `at` becomes null, which Mesa 26's lavapipe would read through.
  for (uvec2 at = uvec2(first);; at = uvec2(Node(at).next)) {
    sum += Node(at).value;
    if (Node(at).value > Node(largest).value) {
      largest = at;
    }
    if (uvec2(Node(at).next) == uvec2(0)) {
      break;
    }
  }
  result.largest = Node(largest);
  result.sum = sum;
}
