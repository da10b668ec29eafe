# A Ray cluster on AWS for fairfleet. Run `ray up cluster.yaml` in this folder: see docs/cluster.md.
cluster_name: fairfleet
max_workers: 8
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    # Two of its four CPUs are left for the gateway and for Ray itself.
    resources: { CPU: 2 }
    node_config:
      InstanceType: m6i.xlarge
      BlockDeviceMappings:
        # The service's state is on this disk, so it outlives the machine.
        - DeviceName: /dev/sda1
          Ebs: { VolumeSize: 200, DeleteOnTermination: false }
  worker:
    min_workers: 0
    max_workers: 8
    resources: {}
    node_config:
      InstanceType: m6i.xlarge

# Every node gets this project, and the token with which Ray's nodes know each other.
file_mounts:
  ~/fairfleet: .
  ~/.ray/auth_token: ~/.ray/auth_token
rsync_exclude: ["**/.git", "**/.venv", "**/__pycache__"]
rsync_filter: [.gitignore]

# The image's own Python may be too old, so uv fetches one. `make install` compiles the kernels.
setup_commands:
  - python3 -m pip install --target ~/uv uv
  - ~/uv/bin/uv python install 3.11
  - make -C ~/fairfleet install PYTHON="$(~/uv/bin/uv python find 3.11)"
  - ~/fairfleet/.venv/bin/pip install --constraint ~/fairfleet/constraints.txt 'ray[default]' boto3
  - grep -q fairfleet ~/.bashrc || echo 'export PATH=~/fairfleet/.venv/bin:$PATH RAY_AUTH_MODE=token' >> ~/.bashrc
head_setup_commands: []
worker_setup_commands: []

head_start_ray_commands:
  - ulimit -n 65536; ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
