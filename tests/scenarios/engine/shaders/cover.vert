#version 450

layout(push_constant) uniform Paint { vec4 colour; ivec4 area; float depth; };

// A strip of two triangles, in an image of 16 x 16.
void main() {
  ivec2 corner = area.xy + area.zw * ivec2(gl_VertexIndex % 2, gl_VertexIndex / 2);
  gl_Position = vec4(vec2(corner) / 8 - 1, depth, 1);
}
