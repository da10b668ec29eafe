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

# Ray runs in its own container, as the system of its default image is too old for our wheels.
# The tag has the version of Ray in constraints.txt.
docker:
  image: rayproject/ray:2.61.0-py311-cpu
  container_name: fairfleet
  run_options:
    - --ulimit nofile=65536:65536
    - --volume /home/ubuntu/state:/home/ray/state
initialization_commands:
  - mkdir -p ~/state

head_node_type: head
available_node_types:
  head:
    # Two of its four CPUs are left for the gateway and for Ray itself.
    resources: { CPU: 2 }
    node_config:
      InstanceType: m6i.xlarge
      BlockDeviceMappings:
        # ~/state is on this disk, so it outlives the machine.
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

setup_commands:
  - pip install --constraint ~/fairfleet/constraints.txt --editable ~/fairfleet 'ray[default]' boto3
  - python -m agents.hosting.precompile
  - grep -q RAY_AUTH_MODE ~/.bashrc || echo 'export RAY_AUTH_MODE=token' >> ~/.bashrc
head_setup_commands: []
worker_setup_commands: []

# A second `ray up` runs these again, so they first stop the Ray that is running.
head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
