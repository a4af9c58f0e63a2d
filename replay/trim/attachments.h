// How a render pass, or dynamic rendering, accesses its attachments.
#pragma once

#include "replay/trim/accesses.h"

namespace vkreel::trim {

void describe_render_pass(Object& pass, const VkRenderPassCreateInfo& info);
void describe_render_pass(Object& pass, const VkRenderPassCreateInfo2& info);

void add_attachments(const ObjectTable& objects, const VkRenderPassBeginInfo& begin,
                     Recording& recording);
void add_attachments(const ObjectTable& objects, const VkRenderingInfo& info, Recording& recording);

}  // namespace vkreel::trim
