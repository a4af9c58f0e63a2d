#include "base/permissions.h"

#include <linux/limits.h>
#include <sys/xattr.h>
#include <unistd.h>

namespace vkreel {
namespace {

// A new file may have inherited a list from its directory, which the model does not have.
bool copy_access_list(const File& model, const File& file) {
  constexpr const char* kName = "system.posix_acl_access";
  std::vector<std::byte> list(XATTR_SIZE_MAX);
  const ssize_t size = fgetxattr(model.descriptor(), kName, list.data(), list.size());
  if (size > 0) {
    return fsetxattr(file.descriptor(), kName, list.data(), static_cast<size_t>(size), 0) == 0;
  }
  return fremovexattr(file.descriptor(), kName) == 0 ||
         fgetxattr(file.descriptor(), kName, nullptr, 0) <= 0;
}

}  // namespace

void copy_permissions(const File& model, const File& file) {
  const struct stat wanted = model.status();
  const int descriptor = file.descriptor();
  // No step below may open the file to a group that is about to change.
  fchmod(descriptor, wanted.st_mode & S_IRWXU);
  const bool has_group = fchown(descriptor, wanted.st_uid, wanted.st_gid) == 0 ||
                         fchown(descriptor, static_cast<uid_t>(-1), wanted.st_gid) == 0 ||
                         file.status().st_gid == wanted.st_gid;
  if (has_group && copy_access_list(model, file)) {
    fchmod(descriptor, wanted.st_mode & ACCESSPERMS);
  }
}

}  // namespace vkreel
